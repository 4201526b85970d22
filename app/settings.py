"""Every setting, read from `SFR_*` environment variables."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_settings import (
    BaseSettings,
    InitSettingsSource,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
)

from app import environment
from app.core.config import Config, DefaultConfig, PaperConfig, Profile
from app.environment import PREFIX
from app.errors import InvalidInputError, faults_of

PATH_PREFIX = r"(/(?!\.+(/|$))[A-Za-z0-9._~-]{1,100}){1,10}"
_MIB = 2**20


def _split_commas(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


def _fit_for_a_header(key: SecretStr) -> SecretStr:
    if not all("!" <= character <= "~" for character in key.get_secret_value()):
        raise ValueError("a key holds only ASCII letters, digits and punctuation")
    return key


def _path_prefix(text: str) -> str:
    prefix = f"/{text.strip('/')}".rstrip("/")
    if prefix and not re.fullmatch(PATH_PREFIX, prefix):
        raise ValueError("write a path such as /recs, of ASCII letters, digits and - . _ ~")
    return prefix


def _default_cache_dir() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "sfr")


_Words = Annotated[list[str], BeforeValidator(_split_commas)]
_Key = Annotated[SecretStr, AfterValidator(_fit_for_a_header)]


class _FromEnvironment(BaseSettings):
    model_config = SettingsConfigDict(frozen=True, allow_inf_nan=False)

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        *_others: PydanticBaseSettingsSource,
        **_named_others: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return init_settings, InitSettingsSource(settings_cls, environment.values(cls.model_fields))


class Settings(_FromEnvironment):
    """`docs/reference/configuration.md` describes each field."""

    database_url: SecretStr = SecretStr("sqlite:///sfr.db")
    cache_dir: Path = Field(default_factory=_default_cache_dir)
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65535)
    workers: int = Field(default=1, ge=1, le=256)
    root_path: Annotated[str, AfterValidator(_path_prefix)] = ""
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"

    api_key: _Key | None = None
    read_api_key: _Key | None = None
    allow_unauthenticated: bool = False
    allowed_hosts: _Words = []
    cors_origins: _Words = []

    profile: Profile = "default"
    auto_rebuild: bool = True
    rebuild_delay: float = Field(default=5.0, ge=0)
    rebuild_max_delay: float = Field(default=300.0, ge=0)
    lease_seconds: float = Field(default=15.0, ge=1)
    dask_scheduler: str | None = None

    forget_visitors_after_days: float | None = Field(default=None, ge=1)
    drop_events_after_days: float | None = Field(default=None, ge=1)

    write_timeout: float = Field(default=5.0, ge=0.01, le=3600)
    stall_timeout: float = Field(default=30.0, ge=1, le=86_400)
    max_queue: int = Field(default=128, ge=0)
    max_body_bytes: int = Field(default=4 * _MIB, ge=1)
    max_upload_bytes: int = Field(default=1024 * _MIB, ge=1)
    max_unpacked_bytes: int = Field(default=4096 * _MIB, ge=1)
    max_ratings_per_user: int = Field(default=20_000, ge=1)
    max_occasions_per_user: int = Field(default=100_000, ge=1)

    @model_validator(mode="after")
    def _keys_differ(self) -> Self:
        if self.api_key is not None and self.api_key == self.read_api_key:
            raise ValueError("SFR_READ_API_KEY must differ from SFR_API_KEY")
        return self

    @property
    def has_key(self) -> bool:
        return self.api_key is not None or self.read_api_key is not None


class _DefaultConstants(_FromEnvironment, DefaultConfig):
    model_config = _FromEnvironment.model_config


class _PaperConstants(_FromEnvironment, PaperConfig):
    model_config = _FromEnvironment.model_config


_Loaded = TypeVar("_Loaded", bound=BaseSettings)
NAMES = frozenset(
    PREFIX + field.upper()
    for fields in (Settings, DefaultConfig, PaperConfig)
    for field in fields.model_fields
).union(f"{name}_FILE" for name in environment.SECRETS)


def load_settings() -> Settings:
    """The settings, or an error of one line that names the wrong one."""
    environment.check_names(NAMES)
    return _load(Settings)


def load_config(profile: Profile) -> Config:
    """A profile's constants, with those that the environment sets."""
    if profile == "paper":
        return PaperConfig(**_load(_PaperConstants, profile=profile).model_dump())
    return DefaultConfig(**_load(_DefaultConstants, profile=profile).model_dump())


def _load(kind: type[_Loaded], **given: str) -> _Loaded:
    try:
        return kind(**given)  # type: ignore[arg-type]
    except ValidationError as error:
        fault = faults_of(error.errors())[0]
        where = f"{PREFIX}{fault.location.upper()}: " if fault.location else ""
        raise InvalidInputError(where + fault.message) from None
