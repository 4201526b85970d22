"""The two rating models that `SFR_PROFILE` chooses between. Nothing else tells them apart."""

from typing import Any

from app.core.config import Profile as ProfileName
from app.core.profiles.base import Profile, RatingModel
from app.core.profiles.default import DefaultProfile
from app.core.profiles.paper import PaperProfile

__all__ = ["PROFILES", "AnyProfile", "RatingModel"]

AnyProfile = Profile[Any, Any, Any]
PROFILES: dict[ProfileName, type[AnyProfile]] = {"default": DefaultProfile, "paper": PaperProfile}
