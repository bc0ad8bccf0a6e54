// The server. A refusal is an Error that may have a `line` and a `column` in the text.

const GONE = {
  message: "The studio's server does not answer. The text is kept in this browser.",
  gone: true,
};

const refusal = (about) => Object.assign(new Error(about.message), about);

export async function call(name, body = {}) {
  let answer;
  try {
    answer = await (await fetch(`api/${name}`, { method: "POST", body: JSON.stringify(body) })).json();
  } catch {
    throw refusal(GONE);
  }
  if (answer.error) throw refusal(answer.error);
  return answer;
}

/** Start a job in a worker process. `done` gives its answer, or null if it was cancelled before it had one. */
export function job(order, { status, estimate } = {}) {
  const socket = new WebSocket(new URL("job", document.baseURI).href.replace("http", "ws"));
  const done = new Promise((resolve, reject) => {
    const heard = { status, estimate, answer: resolve, cancelled: resolve, error: (e) => reject(refusal(e)) };
    socket.onopen = () => socket.send(JSON.stringify(order));
    socket.onmessage = ({ data }) => {
      const { kind, content } = JSON.parse(data);
      heard[kind]?.(content);
    };
    socket.onclose = () => reject(refusal(GONE));
  });
  const cancel = () => {
    if (socket.readyState === WebSocket.CONNECTING) socket.addEventListener("open", cancel);
    else if (socket.readyState === WebSocket.OPEN) socket.send("cancel");
  };
  return { done, cancel };
}
