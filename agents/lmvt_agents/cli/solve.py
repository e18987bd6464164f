"""`lmvt solve`: allocate the slots of one epoch."""

import json as json_module
import math
import textwrap
from typing import TYPE_CHECKING, Any, Literal, get_args

from lmvt_agents.cli.flags import Switch, mistake
from lmvt_agents.cli.reader_flags import ReaderFlags

if TYPE_CHECKING:
    from lmvt_baselines.solvers import Solution
    from lmvt_env.sim import Problem

_Solver = Literal["greedy", "dp", "fptas", "milp"]


def solve(
    file: str,
    /,
    *,
    solver: _Solver = "dp",
    epsilon: float | None = None,
    budget: float | None = None,
    json: Switch = False,
    flags: ReaderFlags | None = None,
) -> None:
    """Allocate one epoch's slots so that the least lead is greatest.

    Example: `lmvt solve rates.csv --solver fptas --epsilon 0.01`

    Parameters
    ----------
    file
        A table of bits, with a row a client and a column a slot. Or a problem as JSON, with the
        keys rates and, if wanted, leads, frame_bits and fps.
    solver
        dp and milp are exact, fptas is within a factor of 1 + epsilon × slots, greedy is a rule.
    epsilon
        For fptas. By default 0.1 ÷ slots.
    budget
        The limit of work: steps for dp and fptas, nodes for milp.
    json
        Print JSON, in which an infinite lead is null.
    """
    from lmvt_baselines import solvers
    from lmvt_baselines.policies import policy_options

    options = {k: v for k, v in {"epsilon": epsilon, "budget": budget}.items() if v is not None}
    for name in options.keys() - policy_options(solver):
        takers = " or ".join(s for s in get_args(_Solver) if name in policy_options(s))
        raise mistake(f"--{name} applies to --solver {takers}, not to {solver}.")
    problem = _read_problem(file, (flags or ReaderFlags()).given())
    solution = getattr(solvers, f"solve_{solver}")(problem, **options)
    fields = _fields(problem, solver, solution)
    print(json_module.dumps(fields, allow_nan=False) if json else _text(fields))


def _read_problem(file: str, options: dict[str, Any]) -> "Problem":
    from lmvt_env.sim import Problem
    from lmvt_env.support import InputError
    from lmvt_env.traces import read_problem_file

    held = read_problem_file(file, **options)
    try:
        return Problem.from_dict(held) if isinstance(held, dict) else Problem(held)
    except InputError as error:
        raise mistake(f"{file}: {error}") from None


def _fields(problem: "Problem", solver: str, solution: "Solution") -> dict[str, Any]:
    def finite(number: float | None) -> float | None:
        return None if number == math.inf else number

    return {
        "solver": solver,
        "n_clients": problem.n_clients,
        "n_slots": problem.n_slots,
        "unit": "bits" if problem.frame_bits is None else "seconds",
        "value": finite(solution.value),
        "optimal": solution.optimal,
        "upper_bound": finite(solution.upper_bound),
        "factor": finite(solution.factor),
        "allocation": solution.allocation.tolist(),
        "bits": problem.bits_received(solution.allocation).tolist(),
        "leads": [finite(lead) for lead in solution.leads.tolist()],
        "work": solution.work,
    }


def _text(fields: dict[str, Any]) -> str:
    from tabulate import tabulate

    def shown(lead: float | None) -> str:
        return "inf" if lead is None else str(lead) if isinstance(lead, int) else f"{lead:.10g}"

    verdict = "proved optimal"
    if not fields["optimal"]:
        verdict = f"not proved optimal; the optimum is at most {shown(fields['upper_bound'])}"
        if fields["factor"] is not None:
            verdict += f"; guaranteed factor {fields['factor']:.10g}"
    rows = [("client", "slots", "bits", "lead")]
    for client, (bits, lead) in enumerate(zip(fields["bits"], fields["leads"], strict=True)):
        rows.append((str(client), str(fields["allocation"].count(client)), str(bits), shown(lead)))
    allocation = " ".join(["Allocation:", *map(str, fields["allocation"])])
    return "\n".join(
        [
            f"Solver: {fields['solver']}, {fields['n_clients']} clients, {fields['n_slots']} slots",
            f"Least lead: {shown(fields['value'])} {fields['unit']} ({verdict})",
            textwrap.fill(allocation, 100, subsequent_indent="  "),
            "",
            tabulate(rows, tablefmt="plain", stralign="right", disable_numparse=True),
        ]
    )
