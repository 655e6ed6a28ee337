"""A command's --help, without the Python types and number ranges that Typer would show."""

from enum import Enum
from typing import Any, Literal, get_args, get_origin, get_type_hints

from typer.core import TyperCommand

from daemon.cli.common import console


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        names = [(_value_name(each), each.required) for each in self.params if _is_argument(each)]
        return [*(name if needed or "[" in name else f"[{name}]" for name, needed in names), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        from rich.table import Table

        out = console()
        out.print(f"Usage: {ctx.command_path} {' '.join(self.collect_usage_pieces(ctx))}\n\n{self.help}")
        hints = get_type_hints(self.callback)
        panels: dict[str, Table] = {}
        for each in self.get_params(ctx):
            if getattr(each, "hidden", False):
                continue
            panel = getattr(each, "rich_help_panel", None) or (
                "Arguments" if _is_argument(each) else "Options"
            )
            if panel not in panels:
                panels[panel] = Table("", "", box=None, show_header=False, padding=(0, 0, 0, 2))
                panels[panel].columns[0].no_wrap = True
            panels[panel].add_row(_spelling(each), _explanation(each, hints.get(each.name or "")))
        for panel, table in panels.items():
            out.print(f"\n{panel}", style="bold")
            out.print(table)


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _value_name(parameter: Any) -> str:
    return str(parameter.metavar or parameter.name.upper().strip("_").replace("_", "-"))


def _spelling(parameter: Any) -> str:
    if _is_argument(parameter):
        return _value_name(parameter)
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {_value_name(parameter)}"


def _explanation(parameter: Any, hint: object) -> str:
    sentences = [parameter.help or ""]
    if choices := _choices(hint):
        sentences.append(f"One of: {', '.join(map(_typed, choices))}.")
    if parameter.default and not parameter.required and parameter.show_default:
        sentences.append(f"The default is {_typed(parameter.default)}.")
    elif parameter.required and not _is_argument(parameter):
        sentences.append("Required.")
    return " ".join(sentences).strip()


def _choices(hint: object) -> list[object]:
    """From the annotation, because Typer's own record of them differs between its versions."""
    if isinstance(hint, type) and issubclass(hint, Enum):
        return list(hint)
    if get_origin(hint) is Literal:
        return list(get_args(hint))
    return [choice for part in get_args(hint) for choice in _choices(part)]


def _typed(value: object) -> str:
    return str(value.value if isinstance(value, Enum) else value)
