"""The memory of a running timed model: an array of 64-bit slots, and two that grow, for records and heaps."""

# The time that updates read, and the one that clocks run by. They differ only in a model that moves in steps.
NOW, TIME, ORIGIN = range(3)
# The clocks that have fired; the instants since the last did; the last class; the job in hand.
EVENTS, STREAK, FIRED, HAND = range(3, 7)
# Whether Python must look before the next firing; the number of a fault, from 1; why the run is to pause.
ATTENTION, FAULT, PAUSE = range(7, 10)
# The first free record, the first that was never used, and from which one on more are needed.
FREE, FRESH, ENOUGH, SERIAL = range(10, 14)
# By how much each clock counts as later than the one before it, and how close two times are that count as
# one.
TICK, TIE = 14, 15
# The stretch of the schedules, and whether the run pauses when a period is over.
STRETCH, ALIGNED = 16, 17
# The address of the records, and the slots of one.
RECORDS, WIDTH = 18, 19
# Sizes. The leaves of the tree are a power of 2, and the mask is one less.
COMPONENTS, INSTANTS, CLOCKS, POOLS, LEAVES, TERMS, COLUMNS, SUMS, STARTS, DISCRETE, TIME_FIELDS = range(
    20, 31
)
# Where the tables begin.
TREE, HEADERS, AREAS, VALUES, SINCE, ROWS, INITIAL, ROUTINES, FIELDS = range(31, 40)
# The jobs that the log has numbered.
NUMBER = 40
#: The slot of the first component.
STATE = 41

# The header of a pool: its jobs; the address of its heap; from which size on that must grow; the field that
# says where a job is in it; its leaf in the tree if it has a clock, and else 0.
SIZE, HEAP, ROOM, POSITION, LEAF = range(5)
# A clock reads READING at the time SET, and runs at SPEED, which is 1 / PACE. Its first job is DUE then.
SPEED, PACE, READING, SET, DUE, FIRINGS = range(5, 11)
# Where its heap begins in the array of heaps, and the jobs that it has room for.
OFFSET, CAPACITY = 11, 12
HEADER = 13
# A line has no clock, and keeps its first and its last job in that place.
HEAD, TAIL = SPEED, PACE

# A buffer of random numbers or of observations: the next slot; from which on Python must look; the end of
# what it holds.
CURSOR, MARK, END = range(3)
BUFFER = 3

#: An entry of a heap is a key, and a word with the job in its low bits, below the number of its `put`.
JOB_BITS = 26
JOB = (1 << JOB_BITS) - 1
#: In the tree, the key of what is not due at all.
NEVER = 0x7FF0_0000_0000_0000

# How `search` picks a job.
LAST, GREATEST_KEY, GREATEST_FIELD, DESCENDANT = range(4)
# Why a run has returned.
SPENT, UNTIL, ABSORBED, ATTEND, BAD_SPEED, TRAPPED, ENDED, PERIOD = range(1, 9)
