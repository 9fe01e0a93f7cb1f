"""One sweep on a server."""

import contextlib
import io
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import httpx
import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, TypeAdapter

from nextfreq import limits
from nextfreq._transport import Transport
from nextfreq.arrays import Complexes, from_npz, to_npy, to_npz
from nextfreq.errors import FileFormatError, InvalidInput, NotFound
from nextfreq.model import Model
from nextfreq.returned import Function, without_spare_axes
from nextfreq.schemas.fields import Parameter, validated
from nextfreq.schemas.records import Event, History, RequestRecord, SamplePage, SampleRecord, SessionInfo
from nextfreq.schemas.settings import Requirement, SessionSettings, SettingsChange
from nextfreq.schemas.variables import check_names, design_query
from nextfreq.schemas.work import (
    DEFAULT_WORKER,
    Ask,
    Failure,
    Handout,
    Held,
    Leases,
    Points,
    Request,
    Retraction,
)
from nextfreq.sweep_data import SweepData


class Session:
    """Get one from `Client`. `info` is what the server said last; `refresh` asks again."""

    def __init__(self, transport: Transport, info: SessionInfo) -> None:
        self._transport = transport
        self.info = info

    def __repr__(self) -> str:
        return f"<Session {self.name!r}: {self.info.summary}>"

    @property
    def id(self) -> str:
        return self.info.id

    @property
    def name(self) -> str:
        return self.info.name

    def run(
        self,
        function: Callable[..., ArrayLike],
        *,
        argument: Literal["frequency", "z"] = "frequency",
        worker: str | None = None,
        on_sample: Callable[[SessionInfo], None] | None = None,
        jobs: int = 1,
        batch: int | None = None,
        progress: bool | None = None,
        same_solver: bool = False,
    ) -> Model | Any:
        """Sweep `function` until the session ends, and return the model; warn if it did not converge.

        `function` gets a frequency in the session's unit or, with argument="z", the request's z in rad/s.
        With `batch` it gets an array of up to that many, and returns values indexed by frequency first.
        With variables the call is `function(f, gap=0.2)`, and the model is a `DesignModel`.
        `jobs` calls run at once, in threads. `progress` is shown unasked on a terminal or in a notebook.
        Its exceptions are reported as failed solves; if they stop the session, SolverError is raised.
        A session that another function has served gets a finding, unless `same_solver` says they are one.
        """
        from nextfreq._run import run_session

        return run_session(
            self, Function(function, argument, batch), worker, on_sample, jobs, progress, same_solver
        )

    def ask(self, count: int = 1, *, worker: str = DEFAULT_WORKER) -> list[Request]:
        """Wait for up to `count` requests. The list is empty once the session has ended."""
        while (handout := self.poll(count, worker=worker)).retry_after is not None:
            time.sleep(handout.retry_after)
        return handout.requests

    def poll(self, count: int = 1, *, worker: str = DEFAULT_WORKER) -> Handout:
        """Ask once, without waiting."""
        ask = validated(Ask, {"worker": worker, "count": count})
        return Handout.model_validate_json(self._call("POST", "/next", ask).content)

    def tell(
        self,
        request: Request | str | None,
        value: ArrayLike,
        *,
        frequency: float | None = None,
        design: Mapping[str, float] | None = None,
        worker: str | None = None,
        parameter: Parameter | None = None,
        reference_impedance: Sequence[float] | None = None,
        own_impedances: bool = False,
        solver: str | None = None,
        caveat: str | None = None,
    ) -> SessionInfo:
        """Post H: a number, a vector (one column, unless the session's shape is a row) or (outputs, inputs).

        `frequency` and `design` are those really used; with no `request`, those that nobody asked for.
        `parameter` and the impedances describe H as a file's header would; a session that differs refuses it.
        The session gets a finding if two samples differ in `solver`, and one for each `caveat`.
        """
        array = without_spare_axes(_numbers(value, np.complex128, "value"))
        if array.ndim == 1 and self.info.shape is None:
            array = array[:, None]
        query: dict[str, Any] = {"request_id": _id_of(request), "worker": worker, "parameter": parameter}
        query |= {"reference_impedance": reference_impedance, "own_impedances": own_impedances or None}
        query |= {"solver": solver, "caveat": caveat}
        if frequency is not None:
            query |= {"frequency": float(frequency), "exact_frequency": True}
        if design:
            query |= {"design": design_query(self._design(design)), "exact_frequency": True}
        return self._updated(self._call("POST", "/samples.npy", to_npy(array), query))

    def fail(
        self,
        request: Request | str,
        message: str,
        *,
        kind: Literal["error", "timeout"] = "error",
        worker: str | None = None,
    ) -> SessionInfo:
        """Report a failed solve."""
        fields = {"request_id": _id_of(request), "message": message, "kind": kind, "worker": worker}
        return self._updated(self._call("POST", "/failures", validated(Failure, fields)))

    def heartbeat(
        self, requests: Iterable[Request | str] | None = None, *, worker: str = DEFAULT_WORKER
    ) -> Held:
        """Renew leases; by default all that `worker` holds."""
        return self._leases("/heartbeat", requests, worker)

    def release(
        self, requests: Iterable[Request | str] | None = None, *, worker: str = DEFAULT_WORKER
    ) -> Held:
        """Hand requests back unsolved; by default all that `worker` holds."""
        return self._leases("/release", requests, worker)

    def add_samples(self, frequencies: ArrayLike, values: ArrayLike, **design: ArrayLike) -> SessionInfo:
        """Import samples that exist already: values (n,), (n, outputs) or (n, outputs, inputs).

        Each variable of the session takes one number, or one for each sample.
        """
        points, array = (
            _numbers(frequencies, np.float64, "frequencies"),
            without_spare_axes(_numbers(values, np.complex128, "values"), first=1),
        )
        if points.ndim != 1 or not 1 <= array.ndim <= 3 or len(array) != len(points):
            raise InvalidInput(
                f"values: the shape {array.shape} does not give one H for each of {points.size} frequencies"
            )
        if array.ndim < 3:
            array = array[:, None] if array.ndim == 1 else array
            array = array[:, None, :] if self.info.shape and self.info.shape[0] == 1 else array[:, :, None]
        check_names(self.info.variables, list(design), "design")
        arrays = {"frequencies": points, "values": array, "unit": np.array(self.info.unit)}
        for name, given in design.items():
            if (column := _numbers(given, np.float64, name)).shape not in ((), points.shape):
                raise InvalidInput(f"{name}: give one number, or one for each of {points.size} frequencies")
            arrays[name] = np.broadcast_to(column, points.shape)
        content = to_npz(arrays)
        return self._updated(self._call("POST", "/import", content, {"filename": "samples.npz"}))

    def import_file(
        self, path: str | PathLike[str] | Sequence[str | PathLike[str]], **options: Any
    ) -> SessionInfo:
        """Import a sweep from a file, whole or not at all. `options` are those of `ReadOptions`.

        A session with variables takes a study: one file, a folder or a list of files.
        """
        from nextfreq.readers import pack_study

        paths = [Path(path)] if isinstance(path, str | PathLike) else [Path(each) for each in path]
        if not self.info.variables and (len(paths) > 1 or any(each.is_dir() for each in paths)):
            raise FileFormatError(
                f"cannot read {paths[0]}{' and more' if len(paths) > 1 else ''} as one sweep; "
                "import one file at a time, or a study into a session with variables"
            )
        filename, content = pack_study(paths)
        return self._updated(self._call("POST", "/import", content, {"filename": filename, **options}))

    def retract(self, number: int, reason: str = "") -> SessionInfo:
        """Take a wrong sample out of the model. `number` is that of its `SampleRecord`."""
        return self._updated(self._call("POST", f"/samples/{number:d}/retract", Retraction(reason=reason)))

    def update(self, **changes: Any) -> SessionInfo:
        """Change fields of `SettingsChange`, such as tol or band; noise=None unsets the noise.

        A finished session goes on from its samples.
        """
        return self._updated(self._call("PATCH", "", validated(SettingsChange, changes)))

    def require(self, **design: float) -> SessionInfo:
        """Have this design solved and checked across the band. A finished session needs `run` again."""
        return self._updated(
            self._call("POST", "/require", validated(Requirement, {"design": self._design(design)}))
        )

    def pause(self) -> SessionInfo:
        return self._updated(self._call("POST", "/pause"))

    def resume(self) -> SessionInfo:
        return self._updated(self._call("POST", "/resume"))

    def cancel(self) -> SessionInfo:
        return self._updated(self._call("POST", "/cancel"))

    def delete(self) -> None:
        """Delete the session with its samples."""
        with contextlib.suppress(NotFound):  # a repeated call finds it gone
            self._call("DELETE", "")

    def refresh(self, *, wait: bool = True) -> SessionInfo:
        """With `wait`, a fit that is due gets up to two seconds."""
        return self._updated(self._call("GET", "", query={"wait": wait}))

    def model(self) -> Model | Any:
        """The model of all samples posted so far, once its fit is done; with variables, a `DesignModel`."""
        known = self.refresh().sample_count
        # Where other workers keep posting, a fit is always due: do not wait for those.
        while self.info.fitting and self.info.sample_count == known:
            self.refresh()
        return Model.from_bytes(self._call("GET", "/model").content)

    def evaluate(self, frequencies: ArrayLike, **design: float) -> Complexes:
        """The server's model at `frequencies` and one design, as (n, outputs, inputs)."""
        fields = {"frequencies": _numbers(frequencies, np.float64, "frequencies").ravel()}
        points = validated(Points, fields | ({"design": self._design(design)} if design else {}))
        return _array(self._call("POST", "/evaluate", points, {"format": "npy"}))

    def export(self, path: str | PathLike[str], **options: Any) -> str:
        """Write the model or the samples for other tools, as `Model.export` does, and return the note."""
        from nextfreq.exports import export, files

        chosen = files.options_for(path, options)
        if chosen.source == "samples":
            samples = self.samples()
            return files.save(export(chosen, self.info, samples=samples), path)
        model = self.model()
        if self.info.variables:
            return model.export(path, **options)
        return files.save(export(chosen, model.info, model), path)

    def samples(self) -> SweepData:
        """The samples that are not retracted, in order of arrival."""
        arrays = from_npz(self._call("GET", "/samples.npz").content)
        columns = [arrays[variable.name] for variable in self.info.variables]
        return SweepData.of_session(
            arrays["frequencies"], arrays["values"], self.refresh(wait=False), columns
        )

    def sample_records(self) -> list[SampleRecord]:
        """Who sent each sample, when and why, retracted ones included; without their values."""
        records: list[SampleRecord] = []
        while True:
            page = self._sample_page(len(records))
            records += page.samples
            if len(records) >= page.total:
                return records

    def latest_sample(self) -> tuple[float, Complexes]:
        """The frequency and value of the last sample that is not retracted."""
        record, value = self._latest()
        return record.frequency, value

    def history(self) -> list[Event]:
        events: list[Event] = []
        while True:
            page = History.model_validate_json(
                self._call("GET", "/history", query={"offset": len(events)}).content
            )
            events += page.events
            if len(events) >= page.total:
                return events

    def requests(self) -> list[RequestRecord]:
        """Those that are open or set aside."""
        return TypeAdapter(list[RequestRecord]).validate_json(self._call("GET", "/requests").content)

    def settings(self) -> SessionSettings:
        fields = self._call("GET", "/settings").json()
        return validated(
            SessionSettings, {k: v for k, v in fields.items() if k in SessionSettings.model_fields}
        )

    def _design(self, given: Mapping[str, ArrayLike]) -> dict[str, float]:
        check_names(self.info.variables, list(given), "design")
        numbers = {name: _numbers(value, np.float64, name) for name, value in given.items()}
        if arrays := [name for name, value in numbers.items() if value.size != 1]:
            raise InvalidInput(f"{arrays[0]}: must be one number; for arrays of designs, call the model")
        return {name: value.item() for name, value in numbers.items()}

    def _latest(self) -> tuple[SampleRecord, Complexes]:
        for offset in reversed(range(0, self._sample_page(0, limit=1).total, limits.MAX_PAGE)):
            for record in reversed(self._sample_page(offset).samples):
                if not record.retracted:
                    return record, _array(self._call("GET", f"/samples/{record.number}.npy"))
        raise NotFound("this session has no samples")

    def _sample_page(self, offset: int, limit: int = limits.MAX_PAGE) -> SamplePage:
        query = {"offset": offset, "limit": limit, "values": False}
        return SamplePage.model_validate_json(self._call("GET", "/samples", query=query).content)

    def _leases(self, path: str, requests: Iterable[Request | str] | None, worker: str) -> Held:
        ids = None if requests is None else [_id_of(request) for request in requests]
        leases = validated(Leases, {"worker": worker, "request_ids": ids})
        # One attempt: a lease needs no more than the next heartbeat, or its own expiry.
        response = self._transport.call("POST", f"/v1/sessions/{self.id}{path}", leases, retry_for=0)
        return Held.model_validate_json(response.content)

    def _call(
        self,
        method: str,
        path: str,
        body: BaseModel | bytes | None = None,
        query: dict[str, Any] | None = None,
    ) -> httpx.Response:
        return self._transport.call(method, f"/v1/sessions/{self.id}{path}", body, query)

    def _updated(self, response: httpx.Response) -> SessionInfo:
        self.info = SessionInfo.model_validate_json(response.content)
        return self.info


def _array(response: httpx.Response) -> Complexes:
    return np.asarray(np.load(io.BytesIO(response.content), allow_pickle=False), dtype=np.complex128)


def _id_of(request: Request | str | None) -> str | None:
    return request.id if isinstance(request, Request) else request


def _numbers(given: ArrayLike, dtype: type[np.generic], field: str) -> Any:
    try:
        if np.asarray(given).dtype.kind in ("iufc" if dtype is np.complex128 else "iuf"):
            return np.asarray(given, dtype=dtype)
    except ValueError:
        pass
    raise InvalidInput(f"{field}: must be a number or a rectangular array of numbers, not {repr(given)[:60]}")
