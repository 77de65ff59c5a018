"use strict";
// Ball-and-stick models on 2-D canvases: a page may have only about 16 WebGL ones.
(() => {
  const data = JSON.parse(document.getElementById("viewer-data").textContent);
  const RADIANS_PER_PIXEL = 0.012;
  const KEY_TURNS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const KEY_RADIANS = 0.15;

  function turn(model, sideways, downward) {
    const [cosA, sinA] = [Math.cos(sideways), Math.sin(sideways)];
    const [cosB, sinB] = [Math.cos(downward), Math.sin(downward)];
    model.positions = model.positions.map(([x, y, z]) => {
      const depth = z * cosA - x * sinA;
      return [x * cosA + z * sinA, y * cosB - depth * sinB, y * sinB + depth * cosB];
    });
  }

  function drawBond(context, [x1, y1], [x2, y2]) {
    context.beginPath();
    context.moveTo(x1, y1);
    context.lineTo(x2, y2);
    context.strokeStyle = data.bondColour;
    context.lineWidth = 0.035;
    context.stroke();
  }

  function drawAtom(context, [x, y], radius, colour) {
    const [lightX, lightY] = [x - radius / 3, y + radius / 3];
    const shading = context.createRadialGradient(lightX, lightY, 0, lightX, lightY, radius);
    shading.addColorStop(0, "#fff");
    shading.addColorStop(0.7, colour);
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fillStyle = shading;
    context.fill();
    context.strokeStyle = "#30363d";
    context.lineWidth = 0.015;
    context.stroke();
  }

  function draw(canvas, { positions, bonds, environments, radii }) {
    const size = Math.round(canvas.clientWidth * window.devicePixelRatio);
    canvas.width = canvas.height = size;
    const reach = Math.max(1.2, ...positions.map((point) => Math.hypot(...point)));
    const scale = size / (2 * reach + 0.7);
    const context = canvas.getContext("2d");
    context.setTransform(scale, 0, 0, -scale, size / 2, size / 2);

    // From back to front, each bond behind both of its atoms; distant ones fade.
    const parts = [
      ...bonds.map(([i, j]) => ({ i, j, depth: Math.min(positions[i][2], positions[j][2]) })),
      ...positions.map((point, i) => ({ i, depth: point[2] })),
    ].sort((a, b) => a.depth - b.depth);
    for (const { i, j, depth } of parts) {
      const isCoreAtom = j === undefined && environments[i] !== "surface";
      context.globalAlpha = isCoreAtom ? 1 : Math.min(1, 0.7 + (0.45 * depth) / reach);
      if (j === undefined) drawAtom(context, positions[i], radii[i], data.colours[environments[i]]);
      else drawBond(context, positions[i], positions[j]);
    }
  }

  document.querySelectorAll(".cards canvas").forEach((canvas, number) => {
    const model = data.models[number];
    let pointer;
    const show = (sideways, downward) => {
      turn(model, sideways, downward);
      draw(canvas, model);
    };
    new ResizeObserver(() => draw(canvas, model)).observe(canvas);
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointer = event;
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      const [right, down] = [event.clientX - pointer.clientX, event.clientY - pointer.clientY];
      pointer = event;
      show(right * RADIANS_PER_PIXEL, down * RADIANS_PER_PIXEL);
    });
    canvas.addEventListener("keydown", (event) => {
      if (!(event.key in KEY_TURNS)) return;
      event.preventDefault();
      show(...KEY_TURNS[event.key].map((direction) => direction * KEY_RADIANS));
    });
  });
})();
