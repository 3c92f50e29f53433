// A browser shows a linked notebook as raw text, and from file:// it will neither save nor fetch
// one. It does load scripts, so the build puts one beside each notebook, which calls this.
function saveNotebook(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  link.download = name;
  link.click();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest('a.btn-download-source-button[href$=".ipynb"]');
  if (!link) return;
  event.preventDefault();
  document.head.append(Object.assign(document.createElement("script"), { src: `${link.href}.js` }));
});
