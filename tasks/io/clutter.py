"""Which entries of a folder are not input."""

import re
from collections.abc import Collection
from pathlib import PurePosixPath

# Left beside data by operating systems, office programs, Spark, Hadoop and Python.
_SYSTEM_FILES = re.compile(
    r"\..*|~\$.*|.*~|__macosx|__pycache__|\$recycle\.bin|thumbs\.db|desktop\.ini|icon\r|.*_\$folder\$"
    r"|_success|_(common_|spark_)?metadata|_temporary|_delta_log|_change_data|_(started|committed)_.*|.*\.crc",
    re.IGNORECASE | re.DOTALL,
)
_ABOUT_THE_DATA = re.compile(r"(readme|licen[cs]e|changelog|copying|(md5|sha\d+)sums)(\.\w+)?", re.IGNORECASE)
_NEVER_TABLES = frozenset(
    {".md", ".rst", ".pdf", ".doc", ".docx", ".html", ".htm", ".png", ".jpg", ".jpeg", ".gif", ".svg"}
    | {".py", ".ipynb", ".sh", ".sql", ".toml", ".yaml", ".yml", ".ini", ".log", ".lock", ".md5", ".sha256"}
    | {".geojson", ".graphml", ".shp", ".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd"}
    | {".checksum"}
)
_UNFINISHED = (".part", ".partial", ".crdownload", ".download", ".tmp", ".filepart", "._copying_")


def is_system_file(name: str) -> bool:
    """Whether a file or folder is hidden, or a program's bookkeeping."""
    return _SYSTEM_FILES.fullmatch(name) is not None


def is_document(name: str) -> bool:
    """Whether a file is plainly not a table. Unknown kinds go to the reader, which says what is wrong."""
    return (
        _ABOUT_THE_DATA.fullmatch(name) is not None
        or PurePosixPath(name).suffix.lower() in _NEVER_TABLES
        or name.lower().endswith(".shp.xml")
    )


def skip_reason(name: str) -> str | None:
    """Why a file that may hold data is skipped, worded for a warning."""
    if name.lower().endswith(_UNFINISHED):
        return "named as unfinished"
    if name.lower().endswith((".bak", ".orig")):
        return "named as a backup"
    return None


def own_output(names: Collection[str]) -> Collection[str]:
    """Those entries of a folder that graphtide wrote. Users' files may lie beside them."""
    is_run = "manifest.json" in names and ("edges.parquet" in names or "history.parquet" in names)
    if is_run or "CACHEDIR.TAG" in names:
        return names
    if "latest.json" in names and "runs" in names:
        return ("latest.json", "latest", "runs", "backfills", "cache", "downloads", "failures")
    # The folder `tables` is known by its content, because users have folders of that name too.
    tables = ("edges", "nodes", "changes", "runs")
    return (*tables, "findings", "anomalies") if all(name in names for name in tables) else ()
