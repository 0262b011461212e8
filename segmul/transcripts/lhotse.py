"""Lhotse's manifests, whose records nest, as flat records. Its channels count from 0."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from segmul.errors import InputError

Fields = Mapping[str, Any]


def is_lhotse(record: Fields) -> bool:
    is_recording = "sources" in record and "sampling_rate" in record
    return "id" in record and (is_recording or "supervisions" in record or "tracks" in record)


def flat_records(record: Fields, place: str, ids: Collection[str]) -> Iterator[Fields]:
    """Of a recording, or of each supervision in a cut. A lone one takes the cut's id."""
    if "tracks" in record:
        raise InputError(
            f"{place}: is a mixed cut of Lhotse's, whose audio is in no file. Give the cuts from "
            "before the mixing or padding, or their supervisions."
        )
    try:
        if "sources" in record:
            yield {"id": record["id"], "audio": record["sources"][0]["source"]}
            return
        supervisions = record["supervisions"]
        for own in supervisions or [{"start": 0, "duration": record["duration"], "text": ""}]:
            start = max(0, float(record.get("start", 0)) + float(own.get("start", 0)))
            audio, channel = own.get("recording_id"), own.get("channel", record.get("channel"))
            if "recording" in record:
                audio, channel = source_of(record["recording"], channel)
            is_alone = len(supervisions) < 2 and own.get("id") not in ids
            yield {
                "id": record["id"] if is_alone else own["id"],
                **({"audio": audio} if audio else {}),
                "channel": channel,
                "start": f"{start:.10g}",
                "duration": own.get("duration", record.get("duration")),
                **{key: own[key] for key in ("text", "speaker") if key in own},
            }
    except LookupError, TypeError, ValueError, AttributeError:
        raise InputError(f"{place}: is not a whole cut or recording. Write it again.") from None


def source_of(recording: Fields, channel: object) -> tuple[str, str | None]:
    """The file that holds a channel, and which of its channels that is, if it has several."""
    if isinstance(channel, list) and len(channel) == 1:
        channel = channel[0]
    sources = recording["sources"]
    source = next((each for each in sources if channel in each.get("channels", ())), sources[0])
    channels = source.get("channels", [])
    own = str(channels.index(channel)) if len(channels) > 1 and channel in channels else None
    return source["source"] + " |" * (source.get("type") == "command"), own
