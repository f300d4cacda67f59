// Keeps a draft's costs and total in step with what the buyer types.
const draft = document.getElementById("draft");
const money = new Intl.NumberFormat("en-GB", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

function showLine(field) {
  const { suggested, cost, pack } = field.dataset;
  const quantity = Number(field.value);
  const isChanged = quantity !== Number(suggested);
  const cases = quantity / Number(pack);
  const remark = field.parentElement.querySelector(".remark");
  remark.dataset.unit ??= remark.textContent;
  const isBroken = Math.abs(cases - Math.round(cases)) > 1e-6;
  const changed = isBroken ? `cases are of ${Number(pack)}` : `was ${suggested}`;
  remark.textContent = isChanged ? changed : remark.dataset.unit;
  field.classList.toggle("is-changed", isChanged);
  field.closest("tr").querySelector(".value").textContent = cost && quantity ? money.format(quantity * cost) : "";
}

function showTotal(fields) {
  const ordered = fields.filter((field) => Number(field.value) > 0);
  const value = ordered.reduce((sum, field) => sum + field.value * field.dataset.cost, 0);
  const isKnown = ordered.length > 0 && ordered.every((field) => field.dataset.cost);
  const minimum = Number(draft.dataset.minimum);
  const isShort = isKnown && value < minimum - 0.005;
  const total = document.getElementById("total");
  total.textContent = [
    `${ordered.length} ${ordered.length === 1 ? "item" : "items"}`,
    isKnown && money.format(value),
    isShort && `under the minimum of ${money.format(minimum)}`,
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
