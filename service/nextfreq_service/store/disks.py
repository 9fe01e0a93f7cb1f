"""Telling a network file system from a local disk."""

import re
from pathlib import PurePath

import psutil

_NETWORK_TYPES = re.compile(
    r"nfs\d*|cifs|smb\w*|afpfs|afs|webdav|davfs|lustre|gpfs|beegfs|ceph|panfs|wekafs|pvfs2|dvs|gfs2|ocfs2"
    # A host's folder inside a virtual machine, and whatever runs in user space, such as sshfs.
    r"|9p|drvfs|vboxsf|virtiofs|(mac|osx)?fuse(\..+)?"
)


def network_file_system(path: PurePath) -> str | None:
    """Its type, if `path` lies on one. `path` is resolved, which turns a mapped drive into its share."""
    if path.drive.removeprefix("\\\\?\\").startswith(("\\\\", "UNC\\")):
        return "a Windows share"
    try:
        mounts = [
            mount for mount in psutil.disk_partitions(all=True) if path.is_relative_to(mount.mountpoint)
        ]
    except OSError:
        return None
    # The deepest mount holds the file; of two at one place, such as autofs and NFS, the later one.
    holder = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    if holder and (_NETWORK_TYPES.fullmatch(holder.fstype.lower()) or "remote" in holder.opts.split(",")):
        return holder.fstype
    return None
