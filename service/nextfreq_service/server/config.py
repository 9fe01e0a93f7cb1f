"""A server's options: arguments, else NEXTFREQ_* environment variables."""

import os
from typing import Any, Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from nextfreq.errors import InvalidInput
from nextfreq.schemas.fields import describe_errors


class ServerConfig(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NEXTFREQ_", env_ignore_empty=True)

    database: str = "nextfreq.db"
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    require_tokens: bool = False
    allow_host: str = ""  # names, separated by commas
    admin_token: SecretStr | None = None
    worker_token: SecretStr | None = None
    # At least two, so that one slow fit does not hold up every other session.
    fit_processes: int = Field(min(max(os.cpu_count() or 1, 2), 4), ge=0, le=8)
    log_format: Literal["json", "text"] | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def of(cls, **options: Any) -> "ServerConfig":
        """Options that are None come from the environment, or take their default."""
        try:
            return cls(**{name: value for name, value in options.items() if value is not None})
        except ValidationError as error:
            raise InvalidInput(describe_errors(error.errors())) from None
