for (const figure of document.querySelectorAll(".compare")) {
  const [left, right] = figure.querySelectorAll("select");
  const [leftPicture, rightPicture] = figure.querySelectorAll("img");
  const slider = figure.querySelector("input");
  // The pictures are stored once, in the left list: best method first, reference last.
  for (const option of left.options) right.append(option.cloneNode(true));
  const worst = left.options.length - 2;
  left.selectedIndex = worst;
  right.selectedIndex = worst > 0 ? 0 : 1;
  const show = () => {
    leftPicture.src = left.value;
    rightPicture.src = right.value;
    figure.style.setProperty("--divider", `${slider.value}%`);
  };
  figure.addEventListener("input", show);
  show();
}
