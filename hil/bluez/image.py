"""The guest's kernel and initramfs. Everything else it runs is the host's own, over 9p."""

import fcntl
import re
import shutil
import subprocess
from pathlib import Path

MODULES = """virtio_pci virtio_console virtio_rng 9pnet_virtio 9p ecb cmac ctr hmac sha512_generic
    drbg ecdh_generic algif_hash algif_skcipher hci_uart""".split()  # noqa: SIM905
TOOLS = ("qemu-system-x86_64", "btattach", "dbus-daemon", "busybox", "cpio", "depmod", "apt-get")
INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
for module in /modules/*; do insmod "$module"; done
options=trans=virtio,version=9p2000.L,msize=512000
mount -t 9p -o $options,cache=loose,ro root /host
mount --move /dev /host/dev
mount -t proc proc /host/proc
mount -t sysfs sys /host/sys
for folder in run var/lib var/tmp; do mount -t tmpfs tmpfs /host/$folder; done
mkdir /host/run/share /host/run/dbus
mount -t 9p -o $options share /host/run/share
chroot /host /bin/sh /run/share/job.sh
poweroff -f
"""


def output(*command, **options):
    return subprocess.check_output([str(part) for part in command], text=True, **options)


def build(cache: Path, folder: Path) -> tuple[Path, Path]:
    """Return the kernel and the initramfs. Debian's kernel is unpacked, never installed."""
    kernel_root = cache / "kernel"
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not kernel_root.exists():
            _unpack_kernel(cache, kernel_root)
    kernel = next(kernel_root.glob("boot/vmlinuz-*"))
    release = kernel.name.removeprefix("vmlinuz-")

    tree = folder / "initramfs"
    for name in ("bin", "dev", "host", "modules"):
        (tree / name).mkdir(parents=True)
    shutil.copy(shutil.which("busybox"), tree / "bin")
    (tree / "init").write_text(INIT)
    (tree / "init").chmod(0o755)
    plan = output("modprobe", "-a", "--show-depends", "-d", kernel_root, "-S", release, *MODULES)
    for order, module in enumerate(dict.fromkeys(re.findall(r"^insmod (\S+)", plan, re.M))):
        content = Path(module).read_bytes()
        if module.endswith(".xz"):
            content = subprocess.check_output(["busybox", "xzcat"], input=content)
        (tree / f"modules/{order:02d}.ko").write_bytes(content)
    names = "\n".join(str(path.relative_to(tree)) for path in sorted(tree.rglob("*")))
    output("cpio", "--quiet", "-o", "-H", "newc", "-O", folder / "initrd", input=names, cwd=tree)
    return kernel, folder / "initrd"


def _unpack_kernel(cache: Path, kernel_root: Path) -> None:
    work = cache / "download"
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    package = re.search(r"Depends: (\S+)", output("apt-cache", "depends", "linux-image-amd64"))[1]
    output("apt-get", "-qq", "download", package, cwd=work, stderr=subprocess.STDOUT)
    output("dpkg-deb", "-x", next(work.glob("*.deb")), work / "root")
    if not (work / "root/lib").exists():
        (work / "root/lib").symlink_to("usr/lib")
    output("depmod", "-b", work / "root", next((work / "root/lib/modules").iterdir()).name)
    (work / "root").rename(kernel_root)
    shutil.rmtree(work)
