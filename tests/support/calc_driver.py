"""Edits workbooks in a private, headless LibreOffice. Runs under a Python that has `uno`.

A step is [action, sheet, row, column, argument], counted from zero.
"""

import json
import os
import subprocess
import sys
import time

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    for _ in range(600):
        try:
            context = resolver.resolve(f"uno:{pipe}StarOffice.ComponentContext")
        except NoConnectException:
            time.sleep(0.1)
        else:
            return context.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", context)
    raise TimeoutError("LibreOffice did not start")


def apply(document, action, name, row, column, argument):
    if action == "add_sheet":
        return document.Sheets.insertNewByName(name, 1)
    sheet = document.Sheets.getByName(name)
    cell = sheet.getCellByPosition(column, row)
    actions = {
        "type": lambda: cell.setFormula(argument) if isinstance(argument, str) else cell.setValue(argument),
        "comment": lambda: sheet.Annotations.insertNew(cell.CellAddress, argument),
        "insert_rows": lambda: sheet.Rows.insertByIndex(row, argument),
        "insert_columns": lambda: sheet.Columns.insertByIndex(column, argument),
    }
    return actions[action]()


def main(soffice, profile):
    pipe = f"pipe,name=adi_test_{os.getpid()};urp;"
    command = [soffice, "--headless", "--norestore", f"-env:UserInstallation={profile}", f"--accept={pipe}"]
    office = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    desktop = connect(pipe)
    try:
        for source, steps, target in json.load(sys.stdin):
            document = desktop.loadComponentFromURL(
                source, "_blank", 0, (PropertyValue("Hidden", 0, True, 0),)
            )
            for step in steps:
                apply(document, *step)
            document.calculateAll()
            document.storeToURL(target, (PropertyValue("FilterName", 0, "Calc MS Excel 2007 XML", 0),))
            document.close(True)
    finally:
        desktop.terminate()
        office.wait(60)


main(*sys.argv[1:])
