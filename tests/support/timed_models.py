"""Small models that use each node type and distribution that follows single jobs or their times."""

_TIMES = [
    "det(mean = 0.5)",
    "uniform(low = 0.1, high = 0.9)",
    "triangular(low = 0.1, mode = 0.2, high = 1)",
    "normal(mean = 0.5, sd = 0.1)",
    "lognormal(mean = 0.5, scv = 2)",
    "gamma(mean = 0.5, scv = 0.4)",
    "weibull(shape = 2, scale = 0.5)",
    "pareto(shape = 5, scale = 0.4)",
    "empirical(values = [0.2, 0.2, 1])",
]
FORK = """In: M_arrival ( lambda = 0.5  t[F] = 1 )  F: fork ( t[A] = 1  t[B] = 1  t[C] = 1 )
    A: station ( mu = 2  t[J] = 1 )  B: station ( mu = 3  servers = 2  t[J] = 1 )
    C: station ( service = det(mean = 1)  t[J] = 1 )  J: join ( fork = F  quorum = 2 )
    measure Tail = percentile(System.response_time, 99)"""
BARRIER = """In: M_arrival ( lambda = 0.5  t[F] = 1 )  F: fork ( t[A] = 3  only[A, 1] = 0.5 )
    A: station ( mu = 4  t[W] = 1 )  W: barrier ( quorum = 2  t[J] = 1 )  J: join ( fork = F  t[Out] = 1 )
    Out: sink ( clocked = true )"""
TIMEOUT = """In: source ( arrival_rate = 0.5  t[T] = 1 )
    T: timeout ( after = det(mean = 1)  retries = 2  backoff = exp(mean = 1)  t[Q] = 1
                 on_abandon[Sorry] = 1 )
    Q: station ( mu = 3  t[R] = 1 )  R: reply ( timeout = T )  Sorry: station ( mu = 4 )"""
GROUP = """classes A, B
    Q: station ( lambda[A] = 1  lambda[B] = 0.5  mu[A] = 1  mu[B] = 1.5  nu = 4 )
    More: server_group ( at = Q  mu[A] = 2 )"""
MODELS = {
    **{time.partition("(")[0]: f"Q: station ( lambda = 1  service = {time} )" for time in _TIMES},
    "fork": FORK,
    "barrier": BARRIER,
    "timeout": TIMEOUT,
    "group": GROUP,
    "detours": """classes A, B
        Q: station ( lambda[A] = 1  lambda[B] = 1  mu = 2  nu = 3  patience = det(mean = 1)
                     on_loss[A -> Orbit, B] = 0.5  on_abandon[Orbit] = 0.25 )
        Orbit: station ( mu = 1  servers = inf  t[Q] = 1 )
        measure Level = 100 * service_level(Q, 0.5)  measure Late = probability(Q.waiting_time[A] > 0.25)""",
    "shifts": """Q: station ( lambda = schedule(at = [0, 2], values = [1, 3], period = 5)  mu = 2  nu = 6
                              servers = schedule(at = [0, 3], values = [1, 2], period = 5) )""",
    "oven": "Q: station ( lambda = 2  mu = 1  batch = [2, 4]  nu = 8  setup = exp(mean = 0.3) )",
}
