"""The commands that start and stop servers."""

import sys
import threading
import webbrowser
from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from gridsettle.cli.options import HERE, InWorkspace, Json
from gridsettle.cli.output import say, show_json, showing_progress, warn
from gridsettle.cli.running import command


@command
def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The console's. 0 is any.")] = 8420,
    prefect_port: Annotated[
        int, typer.Option(min=0, max=65535, help="Prefect's. 0 is any.")
    ] = 4200,
    console_only: Annotated[
        bool, typer.Option("--console-only", help="Only show the record. Run nothing.")
    ] = False,
    open_browser: Annotated[
        bool, typer.Option("--open", help="Open the console in your browser.")
    ] = False,
    public_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Its address behind a reverse proxy. It needs users."),
    ] = None,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS", help="Where it listens. Anything but loopback needs users."
        ),
    ] = "127.0.0.1",
    proxy: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="The reverse proxy's, if it is not 127.0.0.1."),
    ] = None,
    workspace: InWorkspace = HERE,
    as_json: Json = False,
) -> None:
    """Run a Prefect server, the schedules and the web console, until stopped."""
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        from gridsettle.console.app import make_app, run_console
        from gridsettle.console.outside import Outside
        from gridsettle.console.prefect_pages import PAGES
        from gridsettle.paths import PREFECT_HOME
        from gridsettle.server import access
        from gridsettle.workspace.loading import open_workspace

        opened = open_workspace(workspace)
        outside = Outside.checked(host, public_url, proxy, has_users=bool(opened.approved))
        home, socket = (
            opened.root / PREFECT_HOME,
            stack.enter_context(access.listen(port, outside.host, "--port")),
        )
        listening = outside.own_url(socket.getsockname()[1])
        console, secret, service = outside.public_url or listening, access.secret_in(home), None
        if console_only:
            app = make_app(opened.root, secret, None, outside=outside)
        else:
            from gridsettle.operations.serve import scheduling

            with showing_progress():
                service = stack.enter_context(
                    scheduling(opened, prefect_port, listening, outside.public_url)
                )
            own_server = service.pages if service.is_own_server else None
            parts = (service.run_pages, service.health, own_server, service.schedule)
            app = make_app(opened.root, secret, *parts, acting=True, outside=outside)
        prefect = service.pages if service else None
        if opened.approved and service and service.is_own_server:
            prefect = f"{console}{PAGES}/runs"
        if as_json:
            show_json(
                ok=True,
                console=console,
                listening=listening,
                prefect=prefect,
                secret_file=home / access.SECRET,
            )
        else:
            say(f"Console: {console}" + (f"\nPrefect: {prefect}" if prefect else ""), "bold")
            if outside.public_url:
                say(f"Point the reverse proxy at {listening}.")
            elif not outside.is_private:
                warn(
                    "Passphrases cross the network unencrypted. Use a proxy with TLS, and --public-url."
                )
            how = f"The password is the line in {home / access.SECRET}."
            how = "Sign in with your name and passphrase." if opened.approved else how
            say(f"{how} Ctrl-C stops everything.")
        sys.stdout.flush()
        if open_browser:
            address = f"{console}/login?invitation={app.state.logins.invite()}"
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        run_console(app, socket, service.tend if service else lambda: None)


@command
def stop(workspace: InWorkspace = HERE, as_json: Json = False) -> None:
    """Stop the Prefect server that stays in the background between commands."""
    from gridsettle.operations.stop import stop

    with showing_progress():
        stopped = stop(workspace)
    if as_json:
        show_json(ok=True, stopped=stopped)
    else:
        say("The server has stopped." if stopped else "No server is running for this workspace.")
