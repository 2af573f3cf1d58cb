"""The estimator's typed choices, to and from the JSON facts that stages hand on."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Annotated, Any

from pydantic import Field, TypeAdapter

from gsp_core.methods.models import Model
from gsp_core.methods.options import Profile
from gsp_core.methods.routes import Route

_MODEL: TypeAdapter[Model] = TypeAdapter(Annotated[Model, Field(discriminator="name")])
_PROFILE = TypeAdapter(Profile)
_ROUTE: TypeAdapter[Route] = TypeAdapter(Annotated[Route, Field(discriminator="name")])


def stored(choice: Model | Route | Profile) -> dict[str, Any]:
    return asdict(choice)


def profile_of(facts: Mapping[str, Any]) -> Profile:
    """From the facts of the window or the covariance stage."""
    return _PROFILE.validate_python(facts["profile"])


def model_of(facts: Mapping[str, Any]) -> Model:
    """From the facts of the covariance or the identify stage."""
    return _MODEL.validate_python(facts["method"])


def route_of(facts: Mapping[str, Any]) -> Route:
    """From the facts of the recover stage."""
    return _ROUTE.validate_python({**facts, "name": facts["route"]})
