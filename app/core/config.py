"""The constants of the two profiles. Variances are shares of the baseline's residual variance."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Profile = Literal["default", "paper"]
Method = Literal["sfr", "hcp", "knn", "centers"]
METHODS: tuple[Method, ...] = ("sfr", "hcp", "knn", "centers")


class _Constants(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    p: float = Field(
        default=0.5, gt=0, le=2, description="The exponent in Σ|s|^p; lower means fewer sources."
    )
    pick_neighbors: int = Field(
        default=100, ge=1, le=300, description="Items from which picking an item is predicted."
    )
    pick_ridge: float = Field(default=150.0, ge=0.01, description="That regression's penalty.")


class DefaultConfig(_Constants):
    """Noisy ratings around a baseline, on a sparse graph of residual correlations."""

    profile: Literal["default"] = "default"
    neighbors: int = Field(default=20, ge=1, le=200, description="Edges that each item keeps.")
    shrinkage: float = Field(
        default=300.0, ge=0, description="Co-raters at which a correlation counts half."
    )
    spread: float = Field(
        default=0.9, gt=0, le=0.99, description="Share of an item that follows its neighbors."
    )
    reach: int = Field(
        default=64, ge=1, le=1000, description="Entries kept in a row of the Green's function."
    )
    reach_tolerance: float = Field(
        default=1e-3, ge=1e-9, le=0.1, description="Entries below this are dropped."
    )
    noise: float = Field(default=0.42, ge=0.01, le=100, description="Variance of a rating's noise.")
    source_variance: float = Field(
        default=0.5, ge=0.001, le=100, description="Variance that the sources explain."
    )
    taste_variance: float = Field(
        default=0.085, ge=0, le=100, description="Variance that the broad taste axes explain."
    )
    taste_axes: int = Field(default=29, ge=0, le=128, description="Number of broad taste axes.")


class PaperConfig(_Constants):
    """The method of Huang et al.: exact ratings, on a graph of Pearson correlations."""

    profile: Literal["paper"] = "paper"
    threshold: float = Field(
        default=0.5, ge=0, lt=1, description="Items are linked above this correlation."
    )


Config = DefaultConfig | PaperConfig
