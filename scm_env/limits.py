"""The largest inputs accepted. Past one, the refusal comes before any memory is set aside."""

PERIODS = 1_000_000
COMPANIES = 100
ITEMS = 100  # products of one company, and its materials likewise
ASSORTMENT = 100_000  # items of a company that only stocks
SOURCES = 10  # of one material, beside its own
HORIZON = 1_000
SHELF_LIFE = CYCLE = 10_000
WINDOW = 10_000
LEAD_TIME = HORIZON - 1
QUANTITY = 1e15  # any amount of goods, money or hours
SMALLEST_LOT = 1e-9  # lot_size and job_hours
JOBS = 1e12  # that the mean demand takes in a period
DRAWS = 50_000_000  # random numbers held at once: episodes × periods × series
SCENARIO_BYTES = 100_000_000
DEMAND_FILE_BYTES = 200_000_000  # counted unpacked for xlsx
STORED_BYTES = 200_000_000  # an agent, baseline or result file
EPISODES = 1_000_000  # in one benchmark of one scenario
MEMBERS = 262_144  # of a vector environment
HISTORY_BYTES = 4_000_000_000  # of one episode
