-- A store in format 1, with requests in every state. Never regenerate this: it stands for users' data.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.clearings (
    slot bigint NOT NULL,
    made_at double precision NOT NULL,
    seconds double precision NOT NULL,
    scheme text NOT NULL,
    requests integer NOT NULL,
    bids integer NOT NULL,
    contracts integer NOT NULL,
    revenue double precision NOT NULL,
    upper_bound double precision,
    fallback boolean NOT NULL,
    note text,
    tariff bytea NOT NULL
);
CREATE TABLE public.contracts (
    number bigint NOT NULL,
    request bigint NOT NULL,
    start_slot bigint NOT NULL,
    end_slot bigint NOT NULL,
    paths json NOT NULL,
    detour json,
    rate_mbps double precision NOT NULL,
    unit_price double precision NOT NULL,
    rationed boolean NOT NULL,
    made_at double precision NOT NULL,
    begins double precision NOT NULL,
    ends double precision NOT NULL,
    day text NOT NULL,
    meter integer NOT NULL,
    reply_meter integer NOT NULL,
    revision bigint NOT NULL,
    settled boolean NOT NULL,
    served_until double precision NOT NULL,
    unserved_seconds double precision NOT NULL,
    bytes_delivered bigint NOT NULL,
    bytes_dropped bigint NOT NULL,
    meter_bytes bigint NOT NULL,
    meter_dropped bigint NOT NULL,
    meter_age double precision NOT NULL,
    measured_mbps double precision NOT NULL,
    problem text
);
CREATE SEQUENCE public.contracts_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.contracts_number_seq OWNED BY public.contracts.number;
CREATE TABLE public.facts (
    key text NOT NULL,
    value json NOT NULL
);
CREATE TABLE public.ledger (
    contract bigint NOT NULL,
    kind text NOT NULL,
    micros bigint NOT NULL,
    made_at double precision NOT NULL
);
CREATE TABLE public.outlook (
    slot bigint NOT NULL,
    tariff bytea NOT NULL,
    bids json NOT NULL,
    shadow_prices json NOT NULL
);
CREATE TABLE public.requests (
    number bigint NOT NULL,
    tenant text NOT NULL,
    id text NOT NULL,
    status text NOT NULL,
    src text NOT NULL,
    dst text NOT NULL,
    first_slot bigint NOT NULL,
    last_slot bigint NOT NULL,
    terms json NOT NULL,
    match json NOT NULL,
    src_port integer,
    dst_port integer,
    size bigint DEFAULT '0'::bigint NOT NULL,
    made_at double precision NOT NULL,
    unit_price double precision,
    note text,
    idempotency_key text,
    fingerprint text
);
CREATE SEQUENCE public.requests_number_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.requests_number_seq OWNED BY public.requests.number;
ALTER TABLE ONLY public.contracts ALTER COLUMN number SET DEFAULT nextval('public.contracts_number_seq'::regclass);
ALTER TABLE ONLY public.requests ALTER COLUMN number SET DEFAULT nextval('public.requests_number_seq'::regclass);
INSERT INTO public.alembic_version VALUES ('1');
INSERT INTO public.clearings VALUES (1001, 100000, 0.14086261099998865, 'item', 9, 9, 8, 5438.332705499447, 5440.817712220885, false, 'no price fits every link: 1 requests are rationed', '\x7801ad544b8ac3300cbd4af03a18cb767e73885ea07431249d123a8421e9aeccddc7b125b791dd8142bc7025bda7274532bd8beb380de2a310dfe3741565f85d5ce07814430f6b64e8b53895c5eaebe003f9881bf20dc3915f115e313de45bc26dc0b95e4d78cd70e4737daed7507e13f239de12de321cfbe5f5633dec87eb733ed78f38f6c371ae078f81e3c423033b06459fe02cbfb3a8d9053f657494428ca44a649068da482a0bf1b538cbb7f2c4c1f6331c57dc3d32f135cecbcd3d3f500a9cfb338ffd393cc7c3e7a12cfc659454685a6f6a7f03c8a6b68daada569b4a775697858bc1e664435e3543dd35feae98960d3bf8cd5e885d5a4bbd39ff701fa946b69bd3f92cbf87f9bcdcc6e9b2fe1180956e15e10ea30ff63eb347f5cc9e42d91d81b705732b789e466a67f690925e4532eb58a9a7df3fd0743e0c');
INSERT INTO public.clearings VALUES (1002, 100100, 0.00774256800002604, 'item', 0, 0, 0, 0, 0, false, NULL, '\x7801d553c16e83300cfd1594338a621348d847f407aa1e2668a7a8139aa0b769ffbe80e3140cd2346997e500b6dff3b363cca7ba87a1572f857a0fc35d95f49e62e07c567d0773a4ef505dca62f6917c603fe115fb95c013bf66bc167a896f19b7844bbd86f146e0892ff5a59ee37c47f912f78c7b81a77e65fd5c2ff523f5255fea673cf52371a907cf81a7896746ea180c5f215acb37cb9a2df97b46cb29ccd855c90c16dd37b29785bc2dd15a5a597152fb079c583c2e99ba85717ac4f5036330ba1f63e8aeb48ea7d75359fcd3c772b5f13a3dc2f036ff5b603594053d2ba30ddb76b19122a05d639da9bdc7aac6d6c6790068d89ce310a91f70ff1cf8b5206a270edf7d3d93b58da871737e4a582757da6f4e4bc997af6f8c6a223d');
INSERT INTO public.contracts VALUES (3, 4, 1001, 1009, '[[["dc9", "dc10"], 1.0]]', NULL, 10, 200, true, 100000, 100100, 101000, '1970-01-02', 0, 0, 1, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL);
INSERT INTO public.contracts VALUES (6, 8, 1001, 1009, '[[["dc4", "dc5", "dc6"], 0.3333333333333333], [["dc4", "dc7", "dc6"], 0.3333333333333333], [["dc4", "dc8", "dc6"], 0.25], [["dc4", "dc3", "dc6"], 0.08333333333333333]]', NULL, 15, 200, false, 100000, 100100, 101000, '1970-01-02', 1, 0, 1, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL);
INSERT INTO public.contracts VALUES (8, 10, 1001, 1001, '[[["dc5", "dc2"], 1.0]]', NULL, 1, 20, false, 100000, 100100, 100200, '1970-01-02', 1, 1, 1, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL);
INSERT INTO public.contracts VALUES (4, 5, 1001, 1009, '[[["dc1", "dc3", "dc4"], 1.0]]', NULL, 0.3666635274972341, 200, false, 100000, 100100, 101000, '1970-01-02', 1, 0, 1, false, 100190, 0, 777, 5, 782, 5, 91.5, 1.25, NULL);
INSERT INTO public.contracts VALUES (1, 1, 1001, 1001, '[[["dc1", "dc3"], 1.0]]', NULL, 4, 30, false, 100000, 100100, 100200, '1970-01-02', 0, 0, 1, true, 100200, 0, 50000000, 900, 0, 0, 0, 0, NULL);
INSERT INTO public.contracts VALUES (2, 2, 1001, 1001, '[[["dc2", "dc5"], 1.0]]', NULL, 2, 40, false, 100000, 100100, 100200, '1970-01-02', 0, 0, 1, true, 100200, 25, 8589934592, 0, 0, 0, 0, 0, NULL);
INSERT INTO public.contracts VALUES (5, 6, 1001, 1009, '[[["dc7", "dc8"], 1.0]]', NULL, 3, 25.000000000000004, false, 100000, 100100, 100210, '1970-01-02', 0, 0, 2, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL);
INSERT INTO public.contracts VALUES (9, 11, 1003, 1004, '[[["dc3", "dc6"], 1.0]]', NULL, 6, 22.22222222222222, false, 100210, 100300, 100500, '1970-01-02', 0, 1, 3, false, 100300, 0, 0, 0, 0, 0, 0, 0, NULL);
INSERT INTO public.contracts VALUES (10, 11, 1005, 1005, '[[["dc3", "dc6"], 1.0]]', NULL, 4, 11.11111111111111, false, 100210, 100500, 100600, '1970-01-02', 1, 2, 3, false, 100500, 0, 0, 0, 0, 0, 0, 0, NULL);
INSERT INTO public.contracts VALUES (11, 12, 1005, 1005, '[[["dc8", "dc10"], 1.0]]', NULL, 4, 14.1, false, 100210, 100500, 100500, '1970-01-02', 1, 1, 5, false, 100500, 0, 0, 0, 0, 0, 0, 0, NULL);
INSERT INTO public.contracts VALUES (7, 9, 1001, 1009, '[[["dc11", "dc12"], 1.0]]', '[[["dc11", "dc10", "dc12"], 1.0]]', 2, 35, false, 100000, 100100, 101000, '1970-01-02', 0, 0, 6, false, 100100, 0, 0, 0, 0, 0, 0, 0, NULL);
INSERT INTO public.facts VALUES ('slot_seconds', '{"is": 100.0}');
INSERT INTO public.facts VALUES ('epoch', '{"is": 1797817274205}');
INSERT INTO public.facts VALUES ('closed', '{"is": 1002}');
INSERT INTO public.facts VALUES ('contracts', '{"is": 11}');
INSERT INTO public.facts VALUES ('meters', '{"is": 3}');
INSERT INTO public.facts VALUES ('down', '{"is": [["dc11", "dc12"]]}');
INSERT INTO public.facts VALUES ('revision', '{"is": 6}');
INSERT INTO public.facts VALUES ('ports', '{"is": [["dc1", "dc2", 2], ["dc2", "dc1", 2]]}');
INSERT INTO public.ledger VALUES (1, 'charge', 120000000, 100000);
INSERT INTO public.ledger VALUES (2, 'charge', 80000000, 100000);
INSERT INTO public.ledger VALUES (3, 'charge', 2000000000, 100000);
INSERT INTO public.ledger VALUES (4, 'charge', 73332705, 100000);
INSERT INTO public.ledger VALUES (5, 'charge', 75000000, 100000);
INSERT INTO public.ledger VALUES (6, 'charge', 3000000000, 100000);
INSERT INTO public.ledger VALUES (7, 'charge', 70000000, 100000);
INSERT INTO public.ledger VALUES (8, 'charge', 20000000, 100000);
INSERT INTO public.ledger VALUES (2, 'credit', 20000000, 100200);
INSERT INTO public.ledger VALUES (9, 'charge', 133333333, 100210);
INSERT INTO public.ledger VALUES (10, 'charge', 44444444, 100210);
INSERT INTO public.ledger VALUES (11, 'charge', 56400000, 100210);
INSERT INTO public.ledger VALUES (11, 'refund', 56400000, 100210);
INSERT INTO public.outlook VALUES (1002, '\x7801ad52c16e83300cfd1594338a622790b05fa97a82768a3aa1097a9bf6ef0bc44ec1204d93e643b0fd9e9f9de02ff588e3a0de2af511c787aaf3774e89cb450d3d2c99a14775adab25c61c03c7845b8eadc089df30de083de23bc65dc6a55ecb782b70e24b7da9e7b9dee77a8907c683c0695ed9bff4a379a4bee44bfd82d33c12977af07a707af1c2a089c1f01592b7feb3a2d9e5f8c8e8b88419872e85c1a2c7418eb250b62579eb281b0e8d7fc249cdd392a97b9ce6675a3f300653f839c5feb6aee3024eb7f919c7f7653bc169a8ab7c5aa30dfb6ef5316740fbd679d38480b6c1ce2545000d3b3b4f65f513eebf037f1644ed85f1ddb76fb2f51135eeecb7826db1d561675d2ebe7eff0014c3f0ec', '[0]', '[]');
INSERT INTO public.requests VALUES (7, 'operator', 'withdrawn', 'cancelled', 'dc1', 'dc3', 1005, 1005, '{"id": "withdrawn", "start": 1005, "src": "dc1", "dst": "dc3", "demand": [[30, 1]]}', '[["10.0.1.0/24"], ["10.0.3.0/24"], null, null, 7]', NULL, 7, 1, 100000, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (1, 'operator', 'finished', 'sold', 'dc1', 'dc3', 1001, 1001, '{"id": "finished", "start": 1001, "src": "dc1", "dst": "dc3", "demand": [[30, 4]]}', '[["10.0.1.0/24"], ["10.0.3.0/24"], null, null, 1]', NULL, 1, 1, 100000, 30, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (2, 'acme', 'credited', 'sold', 'dc2', 'dc5', 1001, 1001, '{"id": "credited", "start": 1001, "src": "dc2", "dst": "dc5", "demand": [[40, 2]]}', '[["10.0.2.0/24"], ["10.0.5.0/24"], null, null, 2]', NULL, 2, 1, 100000, 40, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (3, 'operator', 'priced-out', 'priced-out', 'dc1', 'dc3', 1001, 1001, '{"id": "priced-out", "start": 1001, "src": "dc1", "dst": "dc3", "demand": [[2, 9]]}', '[["10.0.1.0/24"], ["10.0.3.0/24"], null, null, 3]', NULL, 3, 1, 100000, 30, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (4, 'operator', 'rationed', 'sold', 'dc9', 'dc10', 1001, 1009, '{"id": "rationed", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[200, 25]], "slots": 9}', '[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 4]', NULL, 4, 9, 100000, 200, 'rationed: demand does not fit the link at any price on offer', NULL, NULL);
INSERT INTO public.requests VALUES (5, 'zeta', 'active', 'sold', 'dc1', 'dc4', 1001, 1009, '{"id": "active", "start": 1001, "src": "dc1", "dst": "dc4", "utility": "alpha-fair", "weight": 60, "alpha": 1.2, "slots": 9}', '[["10.0.1.128/25"], ["10.0.4.0/24"], null, null, 5]', NULL, 5, 18, 100000, 200, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (8, 'operator', 'split', 'sold', 'dc4', 'dc6', 1001, 1009, '{"id": "split", "start": 1001, "src": "dc4", "dst": "dc6", "demand": [[200, 15]], "routes": 4, "slots": 9}', '[["10.0.4.0/24"], ["10.0.6.0/24"], null, null, 8]', NULL, 8, 72, 100000, 200, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (9, 'operator', 'rerouted', 'sold', 'dc11', 'dc12', 1001, 1009, '{"id": "rerouted", "start": 1001, "src": "dc11", "dst": "dc12", "demand": [[35, 2]], "slots": 9}', '[["10.0.11.0/24"], ["10.0.12.0/24"], null, null, 9]', NULL, 9, 9, 100000, 35, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (10, 'operator', 'unsettled', 'sold', 'dc5', 'dc2', 1001, 1001, '{"id": "unsettled", "start": 1001, "src": "dc5", "dst": "dc2", "demand": [[20, 1]]}', '[["10.0.5.0/24"], ["10.0.2.0/24"], null, null, 10]', NULL, 10, 1, 100000, 20, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (6, 'operator', 'stopped', 'cancelled', 'dc7', 'dc8', 1001, 1009, '{"id": "stopped", "start": 1001, "src": "dc7", "dst": "dc8", "demand": [[25, 3]], "slots": 9}', '[["10.0.7.0/24"], ["10.0.8.0/24"], null, null, 6]', NULL, 6, 9, 100000, 25.000000000000004, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (11, 'operator', 'transfer é', 'sold', 'dc3', 'dc6', 1003, 1005, '{"id": "transfer \u00e9", "start": 1003, "src": "dc3", "dst": "dc6", "gigabytes": 0.2, "deadline": 1006, "budget": 9000, "max_rate": 6}', '[["10.0.3.0/24"], ["10.0.6.0/24"], null, null, 11]', NULL, 11, 0, 100210, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (12, 'operator', 'refunded', 'cancelled', 'dc8', 'dc10', 1005, 1005, '{"id": "refunded", "start": 1005, "src": "dc8", "dst": "dc10", "gigabytes": 0.05, "deadline": 1006, "budget": 9000}', '[["10.0.8.0/24"], ["10.0.10.0/24"], null, null, 12]', NULL, 12, 0, 100210, NULL, NULL, NULL, NULL);
INSERT INTO public.requests VALUES (13, 'acme', 'pending', 'pending', 'dc2', 'dc9', 1004, 1006, '{"id": "pending", "start": 1004, "src": "dc2", "dst": "dc9", "demand": [[90, 2]], "deadline": 1006, "routes": 2}', '[["10.0.2.0/24"], ["10.0.9.0/24"], null, null, null]', NULL, NULL, 30, 100210, NULL, NULL, 'a-key', '9dbdf1aebebb646450b7763760de16fbc17e55145032f8c74fd4bdfdb9cd0188');
SELECT pg_catalog.setval('public.contracts_number_seq', 1, false);
SELECT pg_catalog.setval('public.requests_number_seq', 13, true);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.clearings
    ADD CONSTRAINT clearings_pkey PRIMARY KEY (slot);
ALTER TABLE ONLY public.contracts
    ADD CONSTRAINT contracts_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.facts
    ADD CONSTRAINT facts_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.ledger
    ADD CONSTRAINT ledger_pkey PRIMARY KEY (contract, kind);
ALTER TABLE ONLY public.requests
    ADD CONSTRAINT one_id_a_tenant UNIQUE (id, tenant);
ALTER TABLE ONLY public.requests
    ADD CONSTRAINT one_key_a_tenant UNIQUE (tenant, idempotency_key);
ALTER TABLE ONLY public.outlook
    ADD CONSTRAINT outlook_pkey PRIMARY KEY (slot);
ALTER TABLE ONLY public.requests
    ADD CONSTRAINT requests_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.contracts
    ADD CONSTRAINT sold_once UNIQUE (request, start_slot);
CREATE INDEX contracts_by_day ON public.contracts USING btree (day);
CREATE INDEX contracts_by_end ON public.contracts USING btree (end_slot);
CREATE INDEX contracts_by_revision ON public.contracts USING btree (settled, revision);
CREATE INDEX requests_by_end ON public.requests USING btree (status, last_slot);
CREATE INDEX requests_by_sites ON public.requests USING btree (src, dst, last_slot);
CREATE INDEX requests_by_status ON public.requests USING btree (status, first_slot);
CREATE INDEX requests_by_tenant ON public.requests USING btree (tenant, last_slot);
CREATE INDEX requests_in_order ON public.requests USING btree (tenant, number);
ALTER TABLE ONLY public.contracts
    ADD CONSTRAINT contracts_request_fkey FOREIGN KEY (request) REFERENCES public.requests(number);
ALTER TABLE ONLY public.ledger
    ADD CONSTRAINT ledger_contract_fkey FOREIGN KEY (contract) REFERENCES public.contracts(number);
