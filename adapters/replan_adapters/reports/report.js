const track = document.getElementById("track");
const buttons = document.querySelectorAll("button[data-zoom]");
let picked = null;

function zoom(button) {
  const middle = track.scrollLeft && (track.scrollLeft + track.clientWidth / 2) / track.scrollWidth;
  track.dataset.zoom = button.dataset.zoom;
  track.style.setProperty("--zoom", button.dataset.zoom);
  track.scrollLeft = middle && middle * track.scrollWidth - track.clientWidth / 2;
  buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
}

function pick(order) {
  picked = order === picked ? null : order;
  track.classList.toggle("picking", picked !== null);
  for (const part of document.querySelectorAll("[data-order]")) {
    part.classList.toggle("picked", part.dataset.order === picked);
  }
}

buttons.forEach((button) => button.addEventListener("click", () => zoom(button)));
track.addEventListener("click", (event) => pick(event.target.closest("[data-order]")?.dataset.order ?? null));
for (const row of document.querySelectorAll("tr[data-order]")) {
  row.addEventListener("click", () => {
    pick(row.dataset.order);
    track.querySelector(".picked")?.scrollIntoView({ block: "center", inline: "center" });
  });
}
