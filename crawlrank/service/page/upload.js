"use strict";
// A list that the user chooses as a file. The service reads it, and keeps nothing until it is scored.

class Uploads {
  // `send(file, fields)` gives the service's reading of a file.
  constructor(send) {
    this.send = send;
    this.reading = null;
    for (const id of ["column", "sheet"]) byId(id).onchange = () => this.read();
    byId("file").onchange = () => {
      byId("column").value = byId("sheet").value = "";
      this.read();
    };
    byId("forget").onclick = () => {
      byId("file").value = "";
      this.read();
    };
  }

  // The table and its targets, once they are read. It is null without a file.
  list() {
    return this.reading;
  }

  async read() {
    const [file] = byId("file").files;
    byId("uploaded").hidden = !file;
    byId("targets").disabled = byId("examples").disabled = Boolean(file);
    const reading = (this.reading = file ? this.send(file, { column: byId("column").value, sheet: byId("sheet").value }) : null);
    if (!reading) return;
    this.tell("Reading the list.");
    try {
      const { table, targets, notices } = await reading;
      const title = table.titles[table.column];
      const where = title ? `the column "${title}"` : `column ${table.column + 1}`;
      if (reading === this.reading) this.tell([`${counted(targets.length, "account")} in ${where}.`, ...notices].join(" "));
    } catch (error) {
      if (reading === this.reading) this.tell(error.message, true);
    }
  }

  tell(words, failed = false) {
    setText(byId("list-read"), words);
    byId("list-read").classList.toggle("problem", failed);
  }
}
