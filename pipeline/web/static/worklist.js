const words = document.currentScript.dataset;
const locale = document.documentElement.lang === "en" ? "en-GB" : document.documentElement.lang.replace("_", "-");

const unfold = document.getElementById("unfold");
unfold?.addEventListener("click", () => {
  unfold.setAttribute("aria-expanded", unfold.getAttribute("aria-expanded") === "false");
});

// Not the date: that changes with every digit typed.
for (const choice of document.querySelectorAll("[data-submit-on-change] select")) {
  choice.addEventListener("change", () => choice.form.requestSubmit());
}

// The frame of Airflow 3.3.0 and 3.3.1 lacks allow-downloads, so the page around it starts the download.
// That page is always of our origin, since the content policy lets no other frame this one.
function downloadFromParent(event) {
  event.preventDefault();
  const link = window.parent.document.createElement("a");
  link.href = event.currentTarget.href;
  link.download = "";
  link.click();
}
if (window.parent !== window) {
  for (const link of document.querySelectorAll("a[download]")) {
    link.addEventListener("click", downloadFromParent);
  }
}

function showLocalTimes(within) {
  const parts = { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" };
  for (const time of within.querySelectorAll("time")) {
    time.textContent = new Date(time.dateTime).toLocaleString(locale, parts);
  }
}
showLocalTimes(document);

// A line stays where it is once answered, so that the list does not move under a thumb, and can be undone.
async function recordInPlace(event) {
  event.preventDefault();
  const form = event.target;
  const standing = form.querySelector(".standing");
  const body = new URLSearchParams(new FormData(form, event.submitter));
  try {
    const response = await fetch(form.action, { method: "POST", body });
    if (response.status === 401) throw new Error(words.logIn);
    const answer = new DOMParser().parseFromString(await response.text(), "text/html");
    if (!response.ok) throw new Error(answer.getElementById("reason")?.textContent ?? words.reload);
    const recorded = answer.querySelector(".standing");
    standing.replaceChildren(...(recorded?.childNodes ?? []));
    standing.classList.remove("failure");
    form.closest("li").classList.toggle("is-handled", recorded !== null);
    showLocalTimes(standing);
  } catch (error) {
    standing.textContent = `${words.notRecorded} ${error instanceof TypeError ? words.offline : error.message}`;
    standing.classList.add("failure");
  }
}
for (const form of document.querySelectorAll("[data-in-place]")) {
  form.addEventListener("submit", recordInPlace);
}
