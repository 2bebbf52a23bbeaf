"""The format of a results folder: its version, file names and columns. See docs/results.md.

It is defined here alone, for the harness that writes a folder and the reports that read it.
"""

FORMAT_VERSION = 1

STUDY_FILE = "study.json"
RESULTS_FILE = "results.csv"
HTML_REPORT = "report.html"
PDF_REPORT = "report.pdf"
REPORT_MANIFEST = ".report-files.json"  # digests of what the report wrote, to notice edits
LOCK_FILE = ".ogabench.lock"
PARTIAL_SUFFIX = ".partial"  # of a file that is still being written

ROWS = "rows"
SOLUTIONS = "solutions"
FIELDS = "fields"
MESHES = "meshes"
HISTORIES = "histories"
DATA_FOLDERS = (ROWS, SOLUTIONS, FIELDS, MESHES, HISTORIES)
TABLES = "tables"
FIGURES = "figures"
VTU = "vtu"
PREVIOUS = "previous"

SOLVED_STATUSES = ("ok", "warning")
STATUSES = (*SOLVED_STATUSES, "failed", "skipped")

# fmt: off
COLUMNS = {
    "problem": str, "case": str, "solver": str, "options": str, "size": int, "dof": int,
    "l2": float, "h1": float, "l2_order": float, "h1_order": float, "seconds": float,
    "status": str, "message": str, "table": str, "solution": str,
    "label": str, "topic": str, "seed": int, "repeat": int,
    "l2_mod_kernel": float, "h1_mod_kernel": float,
    "reference_l2": float, "reference_h1": float, "unresolved": str,
    "details": str, "threads": int, "jobs": int, "processor": str, "field": str,
    "l2_relative": float, "h1_relative": float,
    "timings": int, "seconds_spread": float, "cpu_share": float,
    "unit_free_error": float, "history": str, "steps": int,
}
FILE_COLUMNS = {"solution": SOLUTIONS, "field": FIELDS, "history": HISTORIES}  # and their folders
# A folder from an earlier release lacks these.
OPTIONAL_COLUMNS = tuple(COLUMNS)[list(COLUMNS).index("l2_relative") :]
STUDY_KEYS = (
    "command", "date", "code_version", "versions", "machine", "engine", "jobs", "threads",
    "problems", "series", "paper", "keys",
)
# fmt: on


def row_file(key: str) -> str:
    return f"{ROWS}/{key}.json"


def solution_file(key: str) -> str:
    return f"{SOLUTIONS}/{key}.npz"


def field_file(key: str) -> str:
    return f"{FIELDS}/{key}.npz"


def history_file(key: str) -> str:
    return f"{HISTORIES}/{key}.npz"


def mesh_file(fingerprint: str) -> str:
    return f"{MESHES}/{fingerprint[:16]}.npz"
