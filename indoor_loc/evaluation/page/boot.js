// Unpacks plotly.js and the data, as packing.py stored them, and calls the page's draw().

function inflated(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

function unpacked(value) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(unpacked);
  if (!value.steps) return Object.fromEntries(Object.entries(value).map(([key, v]) => [key, unpacked(v)]));
  let sum = 0;
  return value.steps.map((step) => (step === null ? NaN : (sum += step) / 10 ** value.digits));
}

async function boot() {
  const [library, data] = await Promise.all([inflated("library"), inflated("data")]);
  document.head.append(element("script", { textContent: library }));
  byId("waiting").hidden = true;
  byId("plots").hidden = false;
  await draw(unpacked(JSON.parse(data)));
  document.body.dataset.plots = "drawn";
}

boot().catch((error) => {
  byId("waiting").hidden = false;
  byId("waiting").append(` They could not be drawn: ${error}`);
  document.body.dataset.plots = "failed";
  throw error;
});
