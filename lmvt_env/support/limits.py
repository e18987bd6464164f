"""The largest inputs accepted. Each is far above real use, and bounds time and memory."""

MAX_FILE_BYTES = 256 * 2**20  # of text, after decompression
MAX_TRACE_S = 30 * 86_400.0
MAX_CLIENTS = 4096
MAX_SLOTS_PER_EPOCH = 100_000
MAX_EPISODE_SLOTS = 50_000_000  # clients × slots
MAX_EPISODE_FRAMES = 50_000_000  # clients × frames
MAX_DRAWN_SAMPLES = 2_000_000_000  # slots and frames of all viewers, before they are cut
MAX_MPC_QUALITIES = 100
MAX_SEGMENT_WORK = 500_000  # segments that a buffer holds × segments a second
MAX_BATCH_BYTES = 8 * 2**30  # the episodes of a vector environment
MAX_FPS = 10_000.0
MAX_TOTAL_BITS = 2**62  # one client's rates or frames, summed: adding two still fits in 64 bits
MAX_JSON_BYTES = 64 * 2**20  # parsed, JSON takes many times the memory of its text
MAX_FILE_LINES = 30_000_000  # also the frames of one video
MAX_LINE_CHARS = 4 * 2**20
MAX_TABLE_CELLS = 60_000_000  # rows × columns read
MAX_RATE_BPS = 1e13
MAX_ARCHIVE_FILES = 10_000
MAX_XML_DEPTH = 100
