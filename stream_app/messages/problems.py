"""Turns a failed validation into a sentence that names the field and the value."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from stream_app.errors import Rejected, shown

_PROBLEMS_SHOWN = 3
_LIMITS = {"too_long", "string_too_long", "less_than_equal"}


class FieldProblem(ValueError):
    """Raised by a validator that looks at several fields, to say which one is to blame."""

    def __init__(self, field: str, problem: str, *, over_limit: bool = False) -> None:
        super().__init__(f"{field} {problem}")
        self.field = field
        self.over_limit = over_limit


def as_rejection(error: ValidationError) -> Rejected:
    details = error.errors(include_url=False)
    problems = [describe(detail) for detail in details[:_PROBLEMS_SHOWN]]
    reason = " ".join(sentence for _, sentence in problems)
    if len(details) > _PROBLEMS_SHOWN:
        reason += f" There are {len(details) - _PROBLEMS_SHOWN} more problems."
    over_limit = details[0]["type"] in _LIMITS or getattr(details[0].get("ctx", {}).get("error"), "over_limit", False)
    return Rejected("over_limit" if over_limit else "invalid_field", reason, problems[0][0] or None)


def describe(detail: ErrorDetails) -> tuple[str, str]:
    """The path of the field to blame, and a sentence that begins with it."""
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{_printable(part)}" for part in detail["loc"])[1:]
    context = detail.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, FieldProblem):
        prefix = f"{path}." if path else ""
        return prefix + cause.field, f"{prefix}{cause}"

    stated = f"{path or 'The value'} is {shown(detail['input'])}."
    match detail["type"]:
        case "missing":
            return path, f"{path} is missing."
        case "extra_forbidden":
            return path, f"{path} is not a known field. Check its spelling."
        case "too_long":
            return path, f"{path} has {context['actual_length']:,} entries. The limit is {context['max_length']:,}."
        case "string_pattern_mismatch":
            return path, f"{stated} It must not hold control characters."
        case "model_type":
            return path, f"{stated} It must be an object with named fields."
        case "value_error":
            return path, f"{stated} {cause}"
        case _:
            _, _, rule = detail["msg"].partition(" should ")
            return path, f"{stated} It must {rule}." if rule else f"{stated} {detail['msg']}."


def _printable(name: str) -> str:
    return name if name.isprintable() and len(name) <= 80 else shown(name)
