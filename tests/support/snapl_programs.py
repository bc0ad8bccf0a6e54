"""SnapL programs, and a way to run them."""

from tcgen._io.model_file import ModelFile
from tcgen.formats.snapl._evaluation.interpreter import Interpreter
from tcgen.formats.snapl._evaluation.outputs import Printed

# The parameters are those of appendix B of Donnelly, "XSnap: a Queueing Network Analysis Package".
OFFICE = """office
VARIABLE k, x, seek(10), queued(10), stay(10), drive_jobs(10);
WORKLOAD night CLASS compute, fetch MPL 10;
WORKLOAD clerks CLASS edit, think, save MPL 25;
CENTRE processor PS TIME compute 1/5 TIME edit 1/10;
CENTRE drive FCFS TIMEALL 20;
CENTRE desks DELAY TIMEALL 5 * 60;
ROUTE night FROM fetch@drive TO compute@processor
            FROM compute@processor TO fetch@drive;
ROUTE clerks FROM edit@processor TO think@desks, save@drive FREQ 13, 7
             FROM think@desks, save@drive TO edit@processor;
"""

# Every statement and every selector of the language but INCLUDE and PLOT.
EVERYTHING = """everything
OPTIONS CENTRES = 9, PAGEWIDTH = 80, ACCURACY = 8;
VARIABLE n, i, v(3), w(1 + 2);
LET n = 2;
WORKLOAD a CLASS x, y MPL n;
WORKLOAD b PRIORITY MPL 1#1, 3#1;
WORKLOAD o CLASS p, q ARRIVAL 0.1 AS q;
MODEL 'Zürich';
SUBMODEL io;
  CENTER d(2) FCFS SPEED 1, 1.5 TIMEALL 0.5;
  ROUTE a FROM y@ENTRY TO y@d(1), y@d(2) FREQ 2, 1 FROM y@d TO x@EXIT;
END;
CENTRE t DELAY TIMEALL 2; | a comment |
CENTRE c LCFS TIME a:x, b 0.3 TIME o 1e-1;
CENTRE s PRIORITY TIMEALL 0.25;
CENTRE m MICRO;
ROUTE a FROM x@t, x@io TO x@c FROM x@c TO y@io, x@m FREQ 2, 1 FROM x@m TO x@t;
ROUTE b FROM c TO s FROM s TO c;
ROUTE o FROM ENTRY TO m FROM q@m TO p@c FROM p@c TO EXIT;
BEGIN
  LOOP i = 1 TO 3 BY 2
    MODIFY_CENTRE d(1) PS TIMEALL i / 10;
    LET v(i) = QUEUE a, b@c, d + RES o;
    LET w(i) = max(i, 2) - power(2, -1) * range(0, 1, i);
  ENDLOOP;
  WHILE MPL a < 3 AND NOT (n = 0) DO MODIFY_WORKLOAD a MPL MPL a + 1; ENDWHILE;
  MODIFY_ROUTE a SUBMODEL io FROM y@ENTRY TO y@d(1), y@d(2) FREQ 0, 1;
  IF UTIL ALL@c >= 0.5 THEN PRINT 'busy ', WAIT y@io, CYCLE x@t; ELSE PRINT min(v); ENDIF;
  PRINT TIME a:x@c, FREQ x@c TO y@io, (SPEED d(2), 2), ARRIVAL o, (MPL b, 3);
  PARAMS WORKLOAD; PARAMS CENTRE d; PARAMS ROUTE a;
  REPORT QTIME, RATE ALL@c, io;
  TABULATE v TITLE 'v' VS w TITLE 'w';
END.
"""


def run(definition, statements=None, *, method=None, max_steps=None, **parameters):
    """The interpreter after the run, with its `outputs` and the `numbers` that it printed."""
    text = definition if statements is None else f"{definition}BEGIN\n{statements}\nEND."
    interpreter = Interpreter(ModelFile("p.snap", parameters, text=text), method, max_steps=max_steps)
    interpreter.outputs = []
    interpreter.run(interpreter.outputs.append)
    printed = [item for each in interpreter.outputs if isinstance(each, Printed) for item in each.items]
    interpreter.numbers = [item for item in printed if not isinstance(item, str)]
    return interpreter
