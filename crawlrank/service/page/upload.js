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
      if (byId("file").files.length) this.read();
      else this.hold(null);
    };
    byId("forget").onclick = () => {
      this.hold(null);
      byId("file").focus();
    };
  }

  // The table and its targets, once they are read. It is null without a list.
  list() {
    return this.reading;
  }

  read() {
    const [file] = byId("file").files;
    const named = (list) => ({ ...list, table: { ...list.table, name: file.name } });
    if (file) this.show(this.send(file, { column: byId("column").value, sheet: byId("sheet").value }).then(named));
  }

  // In place of a file, the list of an earlier job, or none.
  hold(list) {
    byId("file").value = "";
    this.show(list);
  }

  async show(reading) {
    this.reading = reading;
    byId("uploaded").hidden = !reading;
    byId("reading-options").hidden = !byId("file").files.length;
    byId("targets").disabled = byId("examples").disabled = Boolean(reading);
    if (!reading) return;
    this.tell("Reading the list.");
    try {
      const { table, targets, notices } = await reading;
      const title = table.titles[table.column];
      const where = (title ? `the column "${title}"` : `column ${table.column + 1}`) + (table.name ? ` of ${table.name}` : "");
      if (reading === this.reading) this.tell([`${counted(targets.length, "account")} in ${where}.`, ...notices].join(" "));
    } catch (error) {
      if (reading === this.reading) this.tell(wordsFor(error), true);
    }
  }

  tell(words, failed = false) {
    setText(byId("list-read"), words);
    byId("list-read").classList.toggle("problem", failed);
  }
}
