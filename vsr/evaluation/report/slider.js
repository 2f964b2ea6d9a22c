// Sets up the markup of slider.html. `draw` is given the two lists' values whenever anything moves.
function compare(figure, leftIndex, rightIndex, draw) {
  const [left, right] = figure.querySelectorAll(".choices select");
  const divider = figure.querySelector(".pictures input");
  // The options can hold whole pictures, so the page has them once.
  for (const option of left.options) right.append(option.cloneNode(true));
  left.selectedIndex = leftIndex;
  right.selectedIndex = rightIndex;
  const show = () => {
    figure.style.setProperty("--divider", `${divider.value}%`);
    draw(left.value, right.value);
  };
  figure.addEventListener("input", show);
  show();
  return { right, divider, show };
}
