"""Driving JupyterLab in headless Chromium."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
expect.set_options(timeout=120_000)
_IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"


@contextmanager
def running(address, name):
    """A page on which all cells of the notebook have been sent to run."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1400, "height": 1300})
        page.goto(address(f"lab/workspaces/{name[:2]}/tree/{name}.ipynb"))
        page.wait_for_function(_IDLE, timeout=120_000)
        command(page, "notebook:run-all-cells")
        yield page
        browser.close()


@contextmanager
def offline_page(**options):
    """Any error of a script, and any request beyond a file, fails the test."""
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        page = browser.new_page(offline=True, **options)
        problems = []
        page.on("pageerror", problems.append)
        page.on("requestfailed", lambda request: problems.append(request.url))
        yield page
    assert problems == []


def command(page, name, **arguments):
    page.evaluate(
        "([name, arguments_]) => window.jupyterapp.commands.execute(name, arguments_).then(() => 0)",
        [name, arguments],
    )


def upload(page, name, content):
    with page.expect_file_chooser(timeout=120_000) as chooser:
        page.get_by_role("button", name="Upload a file").click(timeout=120_000)
    content = content.encode() if isinstance(content, str) else content
    chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": content})


def type_into(box, text):
    box.fill(text)
    box.press("Enter")


def evaluated(page, expression):
    """In the notebook's kernel, as text."""
    return page.evaluate(
        """async expression => {
            const kernel = window.jupyterapp.shell.currentWidget.sessionContext.session.kernel;
            const request = {code: '', silent: true, user_expressions: {it: expression}};
            const reply = await kernel.requestExecute(request).done;
            const result = reply.content.user_expressions.it;
            return result.status == 'ok' ? result.data['text/plain'] : result.evalue;
        }""",
        expression,
    )


def settle(page):
    """The browser holds back a slider's last value until the kernel is free, so that takes several rounds."""
    for _ in range(5):
        evaluated(page, "0")
        page.wait_for_timeout(100)


def reopen_without_kernel(page):
    command(page, "docmanager:save")
    page.evaluate("window.jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    reload(page)


def reload(page):
    page.reload()
    page.wait_for_function(_IDLE, timeout=120_000)


def scroll_to(page, code):
    """JupyterLab renders only the cells in view."""
    page.evaluate(
        """code => {
            const notebook = window.jupyterapp.shell.currentWidget.content;
            const index = notebook.widgets.findIndex(cell => cell.model.sharedModel.source.includes(code));
            return notebook.scrollToItem(index, 'start');
        }""",
        code,
    )


def drag(page, handle, pixels, steps=40):
    handle.hover()
    box = handle.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.down()
    page.mouse.move(x + pixels, y, steps=steps)
    page.mouse.up()
