"""A setting that takes one of several named forms."""

from typing import Any

from pydantic import BeforeValidator, Field

BY_FORM = Field(discriminator="form")


def default_form(name: str) -> BeforeValidator:
    """A bare word names a form, and a table without `form` has this one."""

    def with_form(value: Any) -> Any:
        if isinstance(value, str):
            return {"form": value}
        return {"form": name} | value if isinstance(value, dict) else value

    return BeforeValidator(with_form)
