"""Download the third-party benchmark data from where it is published: python -m benchmarks.download"""

import argparse
import hashlib
import sys
from pathlib import Path
from urllib.parse import quote

import httpx

from benchmarks.harness import data

PUBLISHED_AT = "https://raw.githubusercontent.com"


class DownloadError(Exception):
    pass


def fetch(client, source, folder):
    """Whether it had to be downloaded. A file gets its name only once it is whole and right."""
    target = folder / source.file
    if target.exists():
        if hashlib.sha256(target.read_bytes()).hexdigest() != source.sha256:
            raise DownloadError(f"{target} is there but has another checksum; delete it to fetch it anew")
        return False
    content = bytearray()
    with client.stream("GET", quote(f"/{source.repository}/{source.commit}/{source.path}")) as response:
        if response.status_code != httpx.codes.OK:
            raise DownloadError(f"{response.url} answered {response.status_code}")
        for chunk in response.iter_bytes():
            content += chunk
            if len(content) > source.size:
                break
    if hashlib.sha256(content).hexdigest() != source.sha256:
        raise DownloadError(f"what {response.url} sent does not have the manifest's checksum")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f"{target.name}.part")
    draft.write_bytes(content)
    draft.replace(target)
    return True


def download(sources, folder, host):
    """The number of files that failed. One that has gone from its repository does not hold up the rest."""
    failures = 0
    with httpx.Client(base_url=host, follow_redirects=True, timeout=60) as client:
        for source in sources:
            try:
                if fetch(client, source, folder):
                    print(f"{source.file}  from {source.repository} (licence: {source.licence})", flush=True)
            except (httpx.ConnectError, httpx.ConnectTimeout, httpx.UnsupportedProtocol) as error:
                sys.exit(f"Cannot reach {host}: {error}. The same command goes on where it stopped.")
            except (DownloadError, httpx.HTTPError, OSError) as error:
                failures += 1
                print(f"{source.file}: {error}", file=sys.stderr)
    return failures


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--to", type=Path, default=data.DATA, help="default: %(default)s")
    parser.add_argument("--host", default=PUBLISHED_AT, help="a mirror with REPOSITORY/COMMIT/PATH under it")
    options = parser.parse_args(arguments)
    sources = data.manifest()
    failures = download(sources, options.to, options.host)
    print(f"{len(sources) - failures} of {len(sources)} files are in {options.to}, with the right checksums.")
    if options.to != data.DATA:
        print("Set NEXTFREQ_DATA to that folder for the tests and benchmarks.")
    if missing := sorted(name for name in data.converted_files() if not (options.to / name).exists()):
        print(f"Not published in this form, and so left out: {', '.join(missing)}.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
