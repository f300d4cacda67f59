// Keeps a draft's costs and total in step with what the buyer types.
const draft = document.getElementById("draft");
const language = document.documentElement.lang;
const cents = new Intl.NumberFormat(language, { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const units = new Intl.NumberFormat(language, { useGrouping: false, maximumSignificantDigits: 15 });

// The form has the texts in the page's language, and how it writes a zero amount, as in R$ 0,00.
const money = (amount) => draft.dataset.money.replace(/0\D00/, cents.format(amount));
const say = (text, value) => draft.dataset[text].replace(/\{\w+\}/, () => value);

function showLine(field) {
  const { suggested, cost, pack } = field.dataset;
  const quantity = Number(field.value);
  const isChanged = quantity !== Number(suggested);
  const cases = quantity / Number(pack);
  const remark = field.parentElement.querySelector(".remark");
  remark.dataset.unit ??= remark.textContent;
  const isBroken = Math.abs(cases - Math.round(cases)) > 1e-6;
  const changed = isBroken ? say("broken", units.format(pack)) : say("changed", units.format(suggested));
  remark.textContent = isChanged ? changed : remark.dataset.unit;
  field.classList.toggle("is-changed", isChanged);
  field.closest("tr").querySelector(".value").textContent = cost && quantity ? money(quantity * cost) : "";
}

function showTotal(fields) {
  const ordered = fields.filter((field) => Number(field.value) > 0);
  const value = ordered.reduce((sum, field) => sum + field.value * field.dataset.cost, 0);
  const isKnown = ordered.length > 0 && ordered.every((field) => field.dataset.cost);
  const minimum = Number(draft.dataset.minimum);
  const isShort = isKnown && value < minimum - 0.005;
  const total = document.getElementById("total");
  total.textContent = [
    say(ordered.length === 1 ? "one" : "many", ordered.length),
    isKnown && money(value),
    isShort && say("short", money(minimum)),
  ].filter(Boolean).join(" · ");
  total.classList.toggle("is-short", isShort);
}

if (draft) {
  const fields = [...draft.querySelectorAll("[data-suggested]")];
  fields.forEach(showLine);
  showTotal(fields);
  draft.addEventListener("input", (event) => {
    showLine(event.target);
    showTotal(fields);
  });
}
