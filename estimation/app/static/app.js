// Uploads, messages and focus. Text from the server is only ever set as text.
"use strict";
const byId = (id) => document.getElementById(id);
const tell = (name, value) => Shiny.setInputValue(name, value, { priority: "event" });
// Refusals are the reader's, and last until it reads again. Problems are those of the last run.
const state = { files: {}, refusals: [], problems: [] };
let uploads = Promise.resolve();

function upload(slot, name, content) {
  uploads = uploads.then(async () => {
    const place = slot === "saved" || byId(`chosen-${slot}`) ? slot : "table";
    const address = `visit/${state.token}/upload/${slot}?name=${encodeURIComponent(name)}`;
    try {
      const reply = await fetch(address, { method: "POST", body: content });
      if (reply.ok) tell("arrived", slot);
      else showProblems([{ place, text: await reply.text() }], true);
    } catch {
      showProblems([{ place, text: `${name} could not be read, or is too large.` }], true);
    }
  });
}

function showProblems(problems, focus) {
  for (const each of document.querySelectorAll(".problem")) each.textContent = "";
  for (const each of document.querySelectorAll("[aria-invalid]")) each.removeAttribute("aria-invalid");
  problems.forEach(({ place, text }, number) => {
    const message = byId(`problem-${place}`) || byId("problem-");
    const control = message.closest(".field")?.querySelector("input, select, textarea");
    message.textContent = text;
    control?.setAttribute("aria-invalid", "true");
    for (let fold = message; (fold = fold.parentElement.closest("details")); ) fold.open = true;
    if (focus && !number) {
      (control || message).focus({ preventScroll: true });
      message.scrollIntoView({ block: "center" });
    }
  });
}

function showFiles() {
  for (const chosen of document.querySelectorAll(".chosen")) {
    const slot = chosen.id.replace("chosen-", "");
    const remove = Object.assign(document.createElement("button"), {
      type: "button", className: "btn btn-link", textContent: "Remove", onclick: () => tell("arrived", slot),
    });
    chosen.replaceChildren(...(state.files[slot] ? [state.files[slot], remove] : []));
  }
}

Shiny.addCustomMessageHandler("state", (news) => {
  Object.assign(state, news);
  if ("token" in news) document.body.dataset.ready = "";
  if ("problems" in news || "refusals" in news) showProblems([...state.problems, ...state.refusals], news.focus);
  if ("files" in news) showFiles();
  if ("reading" in news) byId("table").setAttribute("aria-busy", news.reading);
  for (const name of ["status", "notice"]) if (name in news) byId(name).textContent = news[name];
  if (news.share) byId("bar").value = news.share;
  if ("running" in news) {
    const hadFocus = [byId("run"), byId("cancel")].includes(document.activeElement);
    byId("bar").removeAttribute("value");
    byId("bar").hidden = byId("cancel").hidden = !news.running;
    byId("run").disabled = news.running;
    if (hadFocus) byId(news.running ? "cancel" : "run").focus();
  }
});

document.addEventListener("change", ({ target }) => {
  if (target.type === "file" && target.files.length) {
    upload(target.dataset.slot, target.files[0].name, target.files[0]);
    uploads.then(() => (target.value = "")); // so that a corrected file can be chosen again
  } else if ("column" in target.dataset) {
    tell("role", { column: target.dataset.column, role: target.value });
  }
});
let typing;
document.addEventListener("input", ({ target }) => {
  const edited = target.closest(".field")?.dataset.field;
  state.problems = state.problems.filter(({ place }) => place !== edited);
  if (target.id !== "cells") return;
  clearTimeout(typing);
  typing = setTimeout(() => target.value.trim() && upload(target.dataset.slot, "pasted.txt", target.value), 300);
});
document.addEventListener("click", ({ target }) => {
  if (target.dataset.example) tell("example", target.dataset.example);
});
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  const file = event.dataTransfer.files[0];
  if (!file) return;
  event.preventDefault();
  const slot = /\.toml$|^results.*\.zip$/.test(file.name) ? "saved" : document.querySelector(".drop input")?.dataset.slot;
  if (slot) upload(slot, file.name, file);
});

// A part that is drawn again keeps its focus and its place.
let focused = "", scrolled = 0;
$(document).on("shiny:value", () => {
  const { id, dataset } = document.activeElement;
  focused = id ? `#${CSS.escape(id)}` : dataset.example ? `[data-example="${dataset.example}"]` : focused;
  scrolled = document.querySelector(".scroll")?.scrollLeft ?? scrolled;
});
const redrawn = new MutationObserver(() => {
  document.querySelector(".scroll")?.scrollTo(scrolled, 0);
  if (focused && document.activeElement === document.body) document.querySelector(focused)?.focus({ preventScroll: true });
  for (const field of document.querySelectorAll(".field")) {
    const name = field.dataset.field;
    field.querySelector("input, select, textarea").setAttribute("aria-describedby", `problem-${name} hint-${name}`);
  }
  showFiles();
});
for (const id of ["sources", "table", "form"]) redrawn.observe(byId(id), { childList: true });

// The report is as tall as its content, so that the page has one scroll bar.
document.addEventListener("load", ({ target: frame }) => {
  if (frame.id !== "report" || !frame.contentDocument?.body) return;
  const body = frame.contentDocument.body;
  new ResizeObserver(() => (frame.style.height = `${body.scrollHeight + 20}px`)).observe(body);
  frame.style.height = `${body.scrollHeight + 20}px`;
  byId("step-4").scrollIntoView();
}, true);

$(document).on("shiny:disconnected", () => {
  showProblems([{ place: "saved", text: "The program has stopped. Start it again, and use the page that it opens." }], true);
});
