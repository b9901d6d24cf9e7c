// Conveniences only: every page works without this file.
"use strict";

// Enter in a drop-down list adds the result, as it does in any other field.
for (const list of document.querySelectorAll("form.entry select")) {
  list.addEventListener("keydown", (event) => {
    if (event.key === "Enter") {
      event.preventDefault();
      list.form.requestSubmit();
    }
  });
}

// Typing replaces a doubtful or faulty value.
document.querySelector("input[autofocus][aria-invalid]")?.select();

// Say that files are too large before they are sent.
for (const input of document.querySelectorAll("input[data-limit-mb]")) {
  input.addEventListener("change", () => {
    const megabytes = [...input.files].reduce((sum, file) => sum + file.size, 0) / 1e6;
    const limit = Number(input.dataset.limitMb);
    input.setCustomValidity(megabytes > limit ? `That is ${megabytes.toFixed(1)} MB, and the limit is ${limit} MB.` : "");
    input.reportValidity();
  });
}
