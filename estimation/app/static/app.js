// Uploads, menus, messages and focus. Text from the server is only ever set as text.
"use strict";
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const tell = (name, value) => Shiny.setInputValue(name, value, { priority: "event" });
const CONTROLS = "input, select, textarea";
// Refusals are the reader's, and last until it reads again. Problems are those of the last run.
const state = { files: {}, refusals: [], problems: [] };
let runs = 0; // Shiny 1.4 ignores a second `true`, so each run sends a number of its own
let hasWork = false; // whether a reload would lose anything

// Typing, in the box of cells or in a menu, is sent once it pauses or something else is done.
const PAUSE = 300; // milliseconds
let waiting = null;
let timer;
function afterPause(send) {
  clearTimeout(timer);
  waiting = send;
  timer = setTimeout(sendWaiting, PAUSE);
}
function sendWaiting() {
  const send = waiting;
  waiting = null;
  send?.();
}
document.addEventListener("focusout", sendWaiting);

// Uploads

let uploads = Promise.resolve();

function upload(slot, name, content) {
  const place = slot === "saved" || byId(`chosen-${slot}`) ? slot : "table";
  const refuse = (text) => showProblems([{ place, text }], true);
  const { mostBytes, tooLarge } = document.querySelector("main").dataset;
  if (content.size > Number(mostBytes)) return refuse(name + tooLarge);
  hasWork = true;
  uploads = uploads.then(async () => {
    const address = `visit/${state.token}/upload/${slot}?name=${encodeURIComponent(name)}`;
    try {
      const reply = await fetch(address, { method: "POST", body: content });
      if (reply.ok) tell("arrived", slot);
      else refuse(await reply.text());
    } catch {
      refuse(`${name} could not be read. If another program has it open, close it there.`);
    }
  });
}

function showFiles() {
  for (const chosen of all(".chosen")) {
    const slot = chosen.id.replace("chosen-", "");
    const remove = make("button", {
      type: "button", className: "btn btn-link", textContent: "Remove", onclick: () => tell("arrived", slot),
    });
    chosen.replaceChildren(...(state.files[slot] ? [state.files[slot], remove] : []));
  }
}

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  const file = event.dataTransfer.files[0];
  if (!file) return;
  event.preventDefault();
  const isSaved = /\.toml$|^results.*\.zip$/.test(file.name);
  const slot = isSaved ? "saved" : document.querySelector(".drop input")?.dataset.slot;
  if (!slot) return;
  if (!isInView(byId("sources"))) byId("step-2").scrollIntoView();
  upload(slot, file.name, file);
});

// Messages, and the buttons of their remedies

function isInView(element) {
  if (element.closest("details:not([open])")) return false;
  const { top, bottom, height } = element.getBoundingClientRect();
  return height > 0 && top >= 0 && bottom <= Math.min(innerHeight, byId("run-bar").getBoundingClientRect().top);
}

// Where an option is set: in a menu of the file's values if it has one, or else in its field.
function controlOf(name) {
  if (name === "columns") return document.querySelector("[data-column][tabindex='0']");
  const field = document.querySelector(`[data-field="${name}"]`)?.querySelector(CONTROLS);
  if (field && field === document.activeElement) return field;
  return byId(`menu-${name}`) || field;
}

function goTo(element) {
  for (let fold = element; (fold = fold.parentElement.closest("details")); ) fold.open = true;
  element.focus({ preventScroll: true });
  element.scrollIntoView({ block: "center" });
}

function write(message, { text, remedies = [] }) {
  const buttons = make("span", { className: "remedies" });
  for (const remedy of remedies) {
    if (remedy.action === "field" && message.id === `problem-${remedy.target}`) continue;
    const button = make("button", { type: "button", className: "btn btn-outline-primary", textContent: remedy.label });
    button.dataset.remedy = JSON.stringify(remedy);
    buttons.append(button);
  }
  const words = make("div", { textContent: `${text} ` });
  words.append(buttons);
  message.append(words);
  return words;
}

// After Run, the user is taken to the message. Otherwise the message comes to the user: at its
// field, above the table or beside Run, whichever is the first that is in view.
function showProblems(problems, goToFirst) {
  for (const message of all(".problem")) message.replaceChildren();
  for (const control of all("[aria-invalid]")) control.removeAttribute("aria-invalid");
  const distinct = problems.filter(({ text }, place) => problems.findIndex((other) => other.text === text) === place);
  distinct.forEach((problem, number) => {
    const control = problem.place ? controlOf(problem.place) : null;
    control?.setAttribute("aria-invalid", "true");
    const own = byId(control?.id.startsWith("menu-") ? "problem-table" : `problem-${problem.place}`) || byId("problem-");
    if (goToFirst) {
      write(own, problem);
      if (number === 0) goTo(own);
      if (number === 0) control?.focus({ preventScroll: true });
      return;
    }
    if (own.closest(".field")?.contains(document.activeElement)) return write(own, problem);
    for (const message of [own, byId("problem-table")]) {
      const words = write(message, problem);
      if (isInView(words)) return;
      words.remove();
    }
    write(byId("problem-"), problem);
  });
}

function useRemedy({ action, target }) {
  if (action === "analysis") {
    tell("carry", target);
  } else if (action === "apply") {
    tell("advice", target);
    byId("run").focus({ preventScroll: true });
  } else if (controlOf(target)) {
    goTo(controlOf(target));
  }
}

Shiny.addCustomMessageHandler("state", (news) => {
  Object.assign(state, news);
  if ("token" in news) document.body.dataset.ready = "";
  if ("files" in news) showFiles();
  if ("reading" in news) byId("table").setAttribute("aria-busy", news.reading);
  for (const name of ["status", "notice", "outdated"]) if (name in news) byId(name).textContent = news[name];
  if (news.share) byId("bar").value = news.share;
  if ("running" in news) {
    const hadFocus = [byId("run"), byId("cancel")].includes(document.activeElement);
    byId("bar").removeAttribute("value");
    byId("bar").hidden = byId("cancel").hidden = !news.running;
    byId("run").disabled = news.running;
    if (hadFocus) byId(news.running ? "cancel" : "run").focus({ preventScroll: true });
  }
  if ("problems" in news || "refusals" in news) showProblems([...state.problems, ...state.refusals], news.focus);
});

// Menus, buttons and keys

function run() {
  byId("run").focus({ preventScroll: true }); // a field sends its last edit when it is left
  sendWaiting();
  hasWork = true;
  uploads.then(() => tell("run", ++runs));
}

function offerValues(columns) {
  const values = JSON.parse(columns.dataset.values)[columns.value] ?? [];
  const areNumbers = values.every((value) => !isNaN(value));
  byId("where-value").replaceChildren(...values.map((value) => new Option(value, value)));
  for (const sign of byId("where-sign").options) sign.hidden = sign.disabled = /[<>]/.test(sign.value) && !areNumbers;
  byId("where-sign").value = "=";
  byId("where-rest").hidden = !values.length;
}

document.addEventListener("change", ({ target }) => {
  const { dataset, value } = target;
  if (target.type === "file" && target.files.length) {
    upload(dataset.slot, target.files[0].name, target.files[0]);
    uploads.then(() => (target.value = "")); // so that a corrected file can be chosen again
  } else if ("column" in dataset) {
    tell("role", { column: dataset.column, role: value, shown: dataset.shown });
    dataset.shown = value;
  } else if ("menu" in dataset) {
    sendUnlessOf(target);
    afterPause(() => tell("menu", { name: dataset.menu, value }));
  } else if ("values" in dataset) {
    offerValues(target);
  }
});

let lastTypedIn = null;
function sendUnlessOf(control) {
  if (control !== lastTypedIn) sendWaiting();
  lastTypedIn = control;
}

document.addEventListener("input", ({ target }) => {
  const edited = target.closest(".field")?.dataset.field;
  if (edited) hasWork = true;
  state.problems = state.problems.filter(({ place }) => place !== edited);
  if (target.id !== "cells") return;
  sendUnlessOf(target);
  afterPause(() => target.value.trim() && upload(target.dataset.slot, "pasted.txt", new Blob([target.value])));
});

document.addEventListener("click", ({ target }) => {
  const { example, remedy, option, without } = target.dataset;
  if (example) tell("example", example);
  if (remedy) useRemedy(JSON.parse(remedy));
  if (without) tell("menu", { option, without });
  if (target.id === "run") run();
  if (target.id === "where-add") {
    tell("menu", { column: byId("menu-where").value, sign: byId("where-sign").value, value: byId("where-value").value });
    byId("menu-where").focus();
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    run();
  }
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (step && !event.altKey && event.target.matches("[data-column]")) {
    event.preventDefault();
    const menus = all("[data-column]");
    menus[menus.indexOf(event.target) + step]?.focus();
  }
});

// The columns' menus are one stop of the Tab key: the one that was last used.
document.addEventListener("focusin", ({ target }) => {
  if (!target.matches("[data-column]")) return;
  for (const menu of all("[data-column]")) menu.tabIndex = menu === target ? 0 : -1;
});

// A part that is drawn again keeps its focus and its place.
let focused = "";
let scrolled = 0;
$(document).on("shiny:value", () => {
  const { id, dataset } = document.activeElement;
  if (id) focused = `#${CSS.escape(id)}`;
  else if (dataset.example) focused = `[data-example="${dataset.example}"]`;
  scrolled = document.querySelector(".scroll")?.scrollLeft ?? scrolled;
});
const redrawn = new MutationObserver(() => {
  document.querySelector(".scroll")?.scrollTo(scrolled, 0);
  if (focused && document.activeElement === document.body) document.querySelector(focused)?.focus({ preventScroll: true });
  if (document.activeElement.matches("[data-column]")) {
    document.activeElement.scrollIntoView({ block: "nearest", inline: "nearest" }); // its column may have moved
  }
  for (const field of all(".field")) {
    const name = field.dataset.field;
    field.querySelector(CONTROLS).setAttribute("aria-describedby", `problem-${name} hint-${name}`);
  }
  showFiles();
});
for (const id of ["sources", "table", "form"]) redrawn.observe(byId(id), { childList: true });

// The report is as tall as its content, so that the page has one scroll bar.
document.addEventListener("load", ({ target: frame }) => {
  if (frame.id !== "report" || !frame.contentDocument?.body) return;
  const body = frame.contentDocument.body;
  const fit = () => (frame.style.height = `${body.scrollHeight + 20}px`);
  new ResizeObserver(fit).observe(body);
  fit();
  if (!state.outdated) byId("above-report").scrollIntoView();
}, true);

addEventListener("beforeunload", (event) => {
  if (hasWork) event.preventDefault();
});

$(document).on("shiny:disconnected", () => {
  hasWork = false; // it is lost already
  showProblems([{ place: "", text: "The program has stopped. Start it again, and use the page that it opens." }], true);
});
