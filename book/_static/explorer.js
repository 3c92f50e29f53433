// Moves a chapter's explorer. maintlib solved every case when the book was built, and this only
// shows the one that the sliders name. Without scripts, and in print, the still picture stays.
function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function drawState(plot, state) {
  const part = (name) => plot.document.get_model_by_name(name);
  const numbers = (list) => list.map((x) => x ?? NaN);
  for (let i = 0; part(`line${i}`); i++) {
    const line = state.lines[i] ?? { x: [], y: [] };
    part(`line${i}`).data = { x: numbers(line.x), y: numbers(line.y) };
  }
  part("best").data = { x: [state.best.x], y: [state.best.y] };
  part("band").visible = Boolean(state.band);
  if (state.band) part("band").setv({ left: state.band[0], right: state.band[1] });
  plot.x_range.setv({ start: state.x.range[0], end: state.x.range[1] });
  plot.y_range.setv({ start: state.y.range[0], end: state.y.range[1] });
  for (const [axis, wanted] of [[plot.below[0], state.x], [plot.left[0], state.y]]) {
    axis.axis_label = new Bokeh.Models.PlainText({ text: wanted.label });
    if (wanted.ticks) axis.ticker.ticks = wanted.ticks;
  }
}

function legend(data, state) {
  const entry = (label, className, style = "") => {
    const item = element("span", { textContent: label });
    item.prepend(element("i", { className, style }));
    return item;
  };
  const lines = state.lines.map((line, i) => {
    const [colour, dashes] = data.strokes[i];
    return entry(line.label, "line", `border-top: 3px ${dashes.replace("dashdot", "double")} ${colour}`);
  });
  return [entry(state.best.label, "best"), ...lines, ...(state.band ? [entry(data.band, "band")] : [])];
}

async function startExplorer(explorer) {
  const find = (selector) => explorer.querySelector(selector);
  const data = JSON.parse(find("script").textContent);
  const sliders = [...explorer.querySelectorAll("input")];
  const plots = {};
  explorer.hidden = false;
  for (const [scales, item] of Object.entries(data.plots)) {
    const holder = find(".plots").appendChild(element("div"));
    const [view] = await Bokeh.embed.embed_item(item, holder);
    plots[scales] = { holder, plot: view.model };
  }

  function update() {
    let index = 0;
    sliders.forEach((slider, i) => {
      const shown = data.values[i][slider.valueAsNumber].toLocaleString("en", { maximumSignificantDigits: 10 });
      slider.parentNode.querySelector("output").textContent = shown;
      slider.setAttribute("aria-valuetext", shown);
      index = index * data.values[i].length + slider.valueAsNumber;
    });
    const state = data.states[index];
    const chosen = plots[`${+state.x.log}${+state.y.log}`];
    for (const { holder } of Object.values(plots)) holder.hidden = holder !== chosen.holder;
    drawState(chosen.plot, state);
    find(".plots").ariaLabel = `A plot of ${state.y.label} against ${state.x.label}.`;
    find(".legend").replaceChildren(...legend(data, state));
    const rest = [state.saving, ...state.notes.map((note) => `Note: ${note}`)].join(" ");
    find(".sentence").replaceChildren(element("b", { textContent: state.action }), ` ${rest}`);
    find(".command").textContent = state.command;
  }

  explorer.addEventListener("input", update);
  // The theme turns the page on an arrow key, which here belongs to the slider.
  explorer.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
  update();
  explorer.closest(".cell_output").classList.add("live");
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".explorer").forEach(startExplorer);
});
