// The service may be under a path prefix that it was never told of; this script's address shows it.
const root = new URL("..", document.currentScript.src).href;
fetch(`${root}openapi.json`).then((response) => response.json()).then((spec) => {
  SwaggerUIBundle({ spec: { ...spec, servers: [{ url: root.slice(0, -1) }] }, dom_id: "#documentation", deepLinking: true, validatorUrl: null });
});
