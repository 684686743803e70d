"""What Numba cannot say, in LLVM's portable instructions: bit operations, and a ray against eight boxes at once."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic

from enclosure.kernels.sampling.records import WIDTH

_LANES = ir.VectorType(ir.FloatType(), WIDTH)
_INT = ir.IntType(32)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., int]:
    function: Callable[..., int] = _intrinsic(definition)
    return function


@intrinsic
def lowest_bit(_: Any, number: Any) -> Any:
    """The place of the lowest bit that is set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), build


@intrinsic
def reversed_bits(_: Any, number: Any) -> Any:
    """The low 32 bits in the opposite order."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitreverse(builder.trunc(arguments[0], _INT)), ir.IntType(64))

    return types.int64(types.int64), build


def _in_every_lane(builder: Any, value: Any) -> Any:
    single = builder.insert_element(_LANES(ir.Undefined), builder.fptrunc(value, ir.FloatType()), _INT(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INT, WIDTH)([0] * WIDTH))


def _rows(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, array).data, _LANES.as_pointer())


@intrinsic
def boxes_met(_: Any, bounds: Any, origin: Any, inverse: Any, limit: Any, near: Any) -> Any:
    """A bit for each box that a ray enters before ``limit``. The distances at which it does so go to ``near``."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows, out = (_rows(context, builder, signature.args[k], arguments[k]) for k in (0, 4))
        enter, leave = _LANES([0.0] * WIDTH), _in_every_lane(builder, arguments[3])
        for axis in range(3):
            start, rate = (builder.extract_value(arguments[k], axis) for k in (1, 2))
            backward = builder.zext(builder.fcmp_ordered("<", rate, rate.type(0)), _INT)
            start, rate = _in_every_lane(builder, start), _in_every_lane(builder, rate)
            first, last = (
                builder.fmul(builder.fsub(builder.load(builder.gep(rows, [row]), align=4), start), rate)
                for row in (builder.add(_INT(2 * axis), backward), builder.sub(_INT(2 * axis + 1), backward))
            )
            enter = builder.select(builder.fcmp_ordered(">", first, enter), first, enter)
            leave = builder.select(builder.fcmp_ordered("<", last, leave), last, leave)
        builder.store(enter, out, align=4)
        met = builder.bitcast(builder.fcmp_ordered("<=", enter, leave), ir.IntType(WIDTH))
        return builder.zext(met, ir.IntType(64))

    return types.int64(bounds, origin, inverse, types.float64, near), build
