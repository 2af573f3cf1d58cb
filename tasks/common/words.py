"""Phrases that messages, summaries and the report share."""


def counted(number: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("ty") else noun + "s"
    return f"{number:,} {noun if number == 1 else plural}"


def flag_of(key: str) -> str:
    """The flag for a setting's key, such as --date-format for date_format or read.date_format."""
    return "--" + key.rpartition(".")[2].replace("_", "-")
