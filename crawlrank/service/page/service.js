"use strict";
// Calling the service, with its token if it needs one.

class TokenNeeded extends Refusal {}

function askForToken(wrong) {
  if (byId("sign-in").hidden) {
    byId("sign-in").hidden = false;
    byId("token").focus();
  }
  byId("wrong-token").hidden = !wrong;
  throw new TokenNeeded("This service needs its token, which goes at the top of the page.");
}

async function call(path, { method = "GET", query = {}, body, signal } = {}) {
  const token = sessionStorage.getItem("token");
  // A browser refuses to send a header that holds anything else.
  if (token && !/^[ -~]+$/.test(token)) askForToken(true);
  const isFile = body instanceof Blob;
  const headers = { "Content-Type": isFile ? "application/octet-stream" : "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`v1/${path}?${new URLSearchParams(query)}`, { method, headers, signal, body: isFile ? body : JSON.stringify(body) });
  if (response.status === 401) askForToken(Boolean(token));
  byId("sign-in").hidden = true;
  if (!response.ok) throw new Refusal((await response.json()).detail);
  return response;
}

const ask = async (path, options) => (await call(path, options)).json();
