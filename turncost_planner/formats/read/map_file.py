"""map_server maps: a YAML file and the image that it names. A cell is free only if it is known to be."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from turncost_planner.formats.parsing.documents import as_mapping, parse_yaml, unquoted
from turncost_planner.formats.parsing.text import check_readable, read_text
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.mission import Grid
from turncost_planner.model.notes import Notes, closest, counted, located, suggestion
from turncost_planner.model.settings import number

FREE_THRESH = 0.25
UNKNOWN_GREY = 205
_REQUIRED = ("image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh")
_MODES = ("trinary", "scale", "raw")
_IMAGE_FORMATS = ("PNG", "PPM", "BMP", "JPEG", "TIFF", "GIF")


def blocked_cells(occupancy: ArrayLike, free_thresh: float = FREE_THRESH) -> NDArray[np.bool_]:
    """Which OccupancyGrid values are blocked: unknown ones, and those above `free_thresh` (a share of 100)."""
    values = np.asarray(occupancy)
    return np.asarray((values < 0) | (values > min(99, int(100 * free_thresh + 1e-9))))


def load_map(path: str | Path, notes: Notes | None = None) -> Grid:
    path, notes = Path(path), notes or Notes()
    with located(path):
        if path.suffix.lower() in (".pgm", ".png", ".bmp"):
            raise InputError("is an image: give the map's YAML file, which names it")
        meta = _metadata(parse_yaml(read_text(path)))
        with located(f"image {meta['image']}"):
            image = _open_image(path.parent / Path(meta["image"]))
        grey = np.asarray(image.convert("L"))
        blocked = _blocked_pixels(image, grey, meta)
        if meta["mode"] == "trinary" and not meta["negate"] and not _is_blocked(np.array(UNKNOWN_GREY), meta):
            # map_saver writes unknown as this grey beside a threshold that reads it back as free.
            # Where nothing is lighter, the grey is the floor of a map that was drawn by other means.
            unknown = (grey == UNKNOWN_GREY) & ~blocked
            if unknown.any() and grey.max() > UNKNOWN_GREY:
                blocked |= unknown
                notes.warnings.append(
                    f"{path}: {counted(int(unknown.sum()), 'cell')} of grey {UNKNOWN_GREY}, map_saver's colour for "
                    f"unknown, count as blocked, although free_thresh {meta['free_thresh']:g} would free them"
                )
        grid = Grid(blocked[::-1], meta["resolution"], meta["origin"])
    free = 1 - np.count_nonzero(blocked) / blocked.size
    notes.info.append(f"{path}: {image.width} × {image.height} cells of {grid.resolution:g} m, {free:.0%} free")
    return grid


def _metadata(document: Any) -> dict[str, Any]:
    meta = dict(as_mapping(document, "a map"))
    # Other tools add keys of their own, so only a near miss is an error: a misspelt `mode` changes every cell.
    for key in meta:
        meant = closest(key, (name for name in (*_REQUIRED, "mode") if name not in meta), 0.75)
        if meant:
            raise InputError(f"the map has the unknown key {key!r}; did you mean {meant!r}?")
    as_mapping(meta, "the map", _REQUIRED)
    if not isinstance(meta["image"], str) or not meta["image"]:
        raise InputError(f"image must be a file name, not {meta['image']!r:.60}")
    meta["mode"] = str(meta.get("mode", "trinary")).lower()
    if meta["mode"] not in _MODES:
        raise InputError(f"unknown mode {meta['mode']!r:.60}; {suggestion(meta['mode'], _MODES)}")
    meta |= {key: unquoted(meta[key]) for key in ("resolution", "negate", "free_thresh", "occupied_thresh")}
    if isinstance(meta["origin"], list):
        meta["origin"] = [unquoted(value) for value in meta["origin"]]
    if meta["negate"] not in (0, 1):
        raise InputError(f"negate must be 0, 1, false or true, not {meta['negate']!r:.60}")
    for key in ("free_thresh", "occupied_thresh"):
        number(meta[key], key, 0, 1)
    return meta


def _open_image(path: Path) -> Image.Image:
    check_readable(path, 4 * limits.MAX_GRID_CELLS + 10_000)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path, formats=_IMAGE_FORMATS) as image:
                limits.require_at_most(image.width * image.height, limits.MAX_GRID_CELLS, "map cells")
                image.load()
                if image.mode.startswith("I"):
                    return _eight_bit(image)
                if image.mode == "F":
                    raise InputError("has floating-point pixels; save it with 8 or 16 bits")
                plain = image.mode in ("L", "LA", "RGB", "RGBA") and "transparency" not in image.info
                return image if plain else image.convert("RGBA")
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise LimitError(f"has too many cells: the limit is {limits.MAX_GRID_CELLS:,}") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"is damaged or not an image: {error}") from None


def _eight_bit(image: Image.Image) -> Image.Image:
    values = np.asarray(image)
    grey = Image.fromarray(np.rint(values.clip(0, 65535) / np.float32(257)).astype(np.uint8))
    if "transparency" in image.info:
        grey.putalpha(Image.fromarray(values != image.info["transparency"]))
    return grey


def _is_blocked(shade: NDArray[Any], meta: dict[str, Any]) -> NDArray[np.bool_]:
    """The rule for shades from 0 to 255. Trinary and scale differ only in cells that are not free."""
    if meta["mode"] == "raw":
        return blocked_cells(np.rint(shade), meta["free_thresh"])
    occupancy = shade / 255 if meta["negate"] else 1 - shade / 255
    return np.asarray((occupancy > meta["free_thresh"]) | (occupancy >= meta["occupied_thresh"]))


def _blocked_pixels(image: Image.Image, grey: NDArray[np.uint8], meta: dict[str, Any]) -> NDArray[np.bool_]:
    blocked = _is_blocked(np.arange(256), meta)[grey]
    if image.mode.startswith("RGB"):
        # Map readers take either the luminance or the mean of the channels: both must say free.
        sums = np.asarray(image)[..., :3].sum(axis=2, dtype=np.uint16)
        blocked |= _is_blocked(np.arange(766) / 3, meta)[sums]
    if image.mode.endswith("A"):
        blocked |= np.asarray(image.getchannel("A")) != 255
    return blocked
