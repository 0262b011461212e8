from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options, subtitles
from recipes.cli.hypotheses import InsertionPenalty, LanguageWeight


@options.with_encoding
def command(
    corpus: Annotated[Path, Argument(metavar="CORPUS", help="A corpus, a recording or a folder.")],
    model: Annotated[
        list[str],  # as a path, a URL or a command would lose slashes
        Option(
            "--model",
            metavar="MODEL",
            help="A folder, hf:NAME, cmd:, python: or a URL. Repeat it to combine several.",
        ),
    ],
    lm: Annotated[
        Path | None,
        Option(
            "--lm",
            metavar="LM",
            help="A language model: required for Sphinx, and used by shallow fusion otherwise.",
        ),
    ] = None,
    lang: Annotated[
        str | None,
        Option("--lang", metavar="L", help="vi, th, km, zh, or any language of the model."),
    ] = None,
    dictionary: Annotated[
        Path | None, Option("--dict", metavar="DIC", help="Pronunciations.  [default: the model's]")
    ] = None,
    hotwords: Annotated[
        Path | None,
        Option("--hotwords", metavar="FILE", help="Names and phrases to favour, one on each line."),
    ] = None,
    weights: options.Weights = None,
    output: options.Output = None,
    lattices: Annotated[
        Path | None, Option("--lattices", metavar="DIR", help="Also write HTK lattices there.")
    ] = None,
    clips: Annotated[
        Path | None,
        Option("--clips", metavar="TSV", help="Also write the confident segments, as a corpus."),
    ] = None,
    min_confidence: Annotated[
        float,
        Option("--min-confidence", metavar="C", min=0, max=1, help="Of a segment, for --clips."),
    ] = 0.8,
    language_weight: LanguageWeight = None,
    insertion_penalty: InsertionPenalty = None,
    beam: Annotated[
        float | None,
        Option(
            "--beam", metavar="B", help="Width of Sphinx's search.  [default: the model's, or 16]"
        ),
    ] = None,
    beam_size: Annotated[
        int | None,
        Option("--beam-size", metavar="N", help="Beam size.  [default: Whisper 5, CTC 32]"),
    ] = None,
    exact: Annotated[
        bool,
        Option(
            "--exact",
            help="Use float32, not int8, and Whisper's 30-second padding. This is slower.",
        ),
    ] = False,
    vad: Annotated[
        bool | None,
        Option(
            "--vad/--no-vad",
            help="Voice activity detection.  [default: on; off for Sphinx under a minute]",
            show_default=False,
        ),
    ] = None,
    channel: Annotated[
        str | None,
        Option(
            "--channel",
            metavar="N|each",
            help="One channel, from 0, or each in turn.  [default: mix]",
        ),
    ] = None,
    script: Annotated[
        str | None,
        Option("--script", metavar="S", help="simplified or traditional, for Chinese characters."),
    ] = None,
    max_line_width: subtitles.MaxLineWidth = None,
    max_line_count: subtitles.MaxLineCount = None,
    min_duration: subtitles.MinDuration = None,
    max_duration: subtitles.MaxDuration = None,
    device: options.Device = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Transcribe audio to text or subtitles.

    Hypotheses are written as `words (id)`. An output that ends in .ctm, .srt, .vtt or .jsonl gets
    that format, with times.
    """
    from asr.decode import decode

    layout = subtitles.layout(
        max_line_width=max_line_width,
        max_line_count=max_line_count,
        min_duration=min_duration,
        max_duration=max_duration,
    )
    scales = {"language_weight": language_weight, "insertion_penalty": insertion_penalty}
    search = {"beam": beam, "beam_size": beam_size, "exact": exact or None, "vad": vad}
    result = decode(
        corpus,
        model,
        lm,
        lang=lang,
        dictionary=dictionary,
        settings=scales | search | {"device": device},
        hotwords=hotwords,
        weights=options.numbers(weights),
        channel=channel,
        script=script,
        lattices=lattices,
        workers=console.workers(jobs, cluster),
    )
    result.write(output, layout)
    if clips:
        seconds = result.write_clips(clips, min_confidence)
        console.note(
            f"{clips}: {len(seconds)} clips, {sum(seconds):.0f} s in all, have a confidence of "
            f"{min_confidence:g} or more"
        )
    console.note(
        f"decoded {result.audio_seconds:.0f} s of audio: "
        f"real-time factor {result.real_time_factor or 0:.3f} on one core"
    )
