"""`lmvt fetch`: download a public set of traces."""


def fetch(name: str, /, *, mirror: str | None = None) -> None:
    """Download public traces into your cache, so that their name works as a path.

    Example: `lmvt fetch nyu-mets`, then `lmvt benchmark --channels nyu-mets`

    Parameters
    ----------
    name
        Channels: nyu-mets, nyu-mets-multivariate, mahimahi, mahimahi-3g, ucc-download, ucc-4g or
        5gophers. Videos: syncodecs, evalvid or lte-sim.
    mirror
        An address that serves OWNER/REPOSITORY/COMMIT/PATH, to use in place of GitHub.
    """
    from lmvt_agents.support.progress import progress_bar
    from lmvt_env.traces import fetch_traces, trace_set

    wanted = trace_set(name)
    with progress_bar(name, len(wanted.files)) as bar:
        folder = fetch_traces(name, mirror, lambda file: bar.advance(note=file.name))
    print(f"{name}: {len(wanted.files)} files in {folder}")
    print(f"Holds:   {wanted.reading}")
    print(f"Credit:  {wanted.credit}")
    print(f"Source:  https://github.com/{wanted.repository}, commit {wanted.commit[:12]}")
    print(f"Licence: {wanted.licence}")
