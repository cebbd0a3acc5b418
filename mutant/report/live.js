// Replaces the page's content every few seconds, unless the reader has something open.
setInterval(async () => {
  if (document.querySelector("details[open]") || String(getSelection())) return;
  try {
    const reply = await fetch(location.href);
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    document.querySelector("main").replaceWith(page.querySelector("main").cloneNode(true));
  } catch {
    const status = document.getElementById("status");
    status.className = "bad";
    status.textContent = "The daemon does not answer.";
  }
}, 3000);
