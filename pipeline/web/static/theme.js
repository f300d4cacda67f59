// Airflow keeps the chosen theme in local storage, which these pages share with it.
function followAirflowTheme() {
  document.documentElement.dataset.theme = localStorage.getItem("theme") ?? "system";
}

document.documentElement.classList.toggle("framed", window.top !== window);
followAirflowTheme();
window.addEventListener("storage", followAirflowTheme);
