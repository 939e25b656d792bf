"""Shows a folder at a mount point. Like sshfs and NFS, it is asked at every close of a file."""
import os
import sys

from fusepy import FUSE, Operations

folder, point = sys.argv[1:]


class Passing(Operations):
    def init(self, path):
        print("mounted", flush=True)

    def getattr(self, path, fd=None):
        found = os.lstat(folder + path)
        return {name: getattr(found, name) for name in ("st_mode", "st_size", "st_nlink")}

    def create(self, path, mode, info=None):
        return os.open(folder + path, os.O_RDWR | os.O_CREAT, mode)

    def open(self, path, flags):
        return os.open(folder + path, os.O_RDWR)

    def read(self, path, count, offset, fd):
        return os.pread(fd, count, offset)

    def write(self, path, data, offset, fd):
        return os.pwrite(fd, data, offset)

    def flush(self, path, fd):
        return 0

    def release(self, path, fd):
        os.close(fd)


FUSE(Passing(), point, foreground=True)
