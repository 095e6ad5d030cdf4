"""`python -m zxtn`."""

from zxtn.cli.main import run

run()
