BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('2');
CREATE TABLE clearings (
	slot BIGINT NOT NULL, 
	made_at DOUBLE NOT NULL, 
	seconds DOUBLE NOT NULL, 
	scheme TEXT NOT NULL, 
	requests INTEGER NOT NULL, 
	bids INTEGER NOT NULL, 
	contracts INTEGER NOT NULL, 
	revenue DOUBLE NOT NULL, 
	upper_bound DOUBLE, 
	fallback BOOLEAN NOT NULL, 
	note TEXT, 
	tariff BLOB NOT NULL, forecast DOUBLE, 
	PRIMARY KEY (slot)
);
INSERT INTO "clearings" VALUES(1001,100000.0,1.35488690000329370377e-02,'posted',0,0,3,394.8,NULL,0,NULL,X'7801ED53490E83300CFC4A9533AA6276FA15C409681551A10AB855FD7B9DC44E91D317203840EC998C27C679ABC9CC83BA5DD4D3CC934AFC77C544DBAAA1079B19FA5475C9C5C6A98F8163C2338E338113BF60BC107AC4CF19CF3D2EF54AC64B81135FEA4BBD8AF7577EBFC46BC66B81935F593FD4233F525FF2A57EC0C98FC4A51EFC1A4E1D0F0C720C9A8F802BF7CF8266E3E398D1F0166644550283456323B12C8469C195B3B2E390FD3F1C2C8E43A6EE6659371C3FD01A307C2DA61FFD38427EC5CC91DFAE01CBB86E667ED81B8867D5CDFE29DDF9CFDCD9177B0F0E3A07DDE70B4328707B',NULL);
INSERT INTO "clearings" VALUES(1002,100100.0,4.14954299981218355242e-03,'posted',0,0,0,0.0,NULL,0,NULL,X'7801ED53490E83300CFC0ACA1955313BFD0AE204B48AA85005BD55FD7B9DC44E91D3172038409C198F27C679ABD92CA3BA26EA619659A5FEBBE146D7A97100BB330E99EAD3C4C6998F8163C2738E738113BF64BC147AC42F182F3C2EF52AC62B81135FEA4BBD9AF36B9F2FF186F146E0E457D60FF5C88FD4977CA91F70F22371A907BF8653C703831C83E623E0CAFDB3A0D9FA3866B49CC28CA84A60B0686C249685302DB87256761CB2FF8783C571C8D4CDACDB0BC70FB4CE307CAE6698FC384271813439F2DB35609DB69759EEF606E25975BB7F2A77FE73EFEC8BBD07079D83FEF3054721707C',NULL);
CREATE TABLE "contracts" (
	number INTEGER NOT NULL, 
	request BIGINT NOT NULL, 
	start_slot BIGINT NOT NULL, 
	end_slot BIGINT NOT NULL, 
	paths JSON NOT NULL, 
	detour JSON, 
	rate_mbps DOUBLE NOT NULL, 
	unit_price DOUBLE NOT NULL, 
	rationed BOOLEAN NOT NULL, 
	made_at DOUBLE NOT NULL, 
	begins DOUBLE NOT NULL, 
	ends DOUBLE NOT NULL, 
	day TEXT NOT NULL, 
	meter INTEGER NOT NULL, 
	reply_meter INTEGER NOT NULL, 
	revision BIGINT NOT NULL, 
	settled BOOLEAN NOT NULL, 
	served_until DOUBLE NOT NULL, 
	unserved_seconds DOUBLE NOT NULL, 
	bytes_delivered BIGINT NOT NULL, 
	bytes_dropped BIGINT NOT NULL, 
	meter_bytes BIGINT NOT NULL, 
	meter_dropped BIGINT NOT NULL, 
	meter_age DOUBLE NOT NULL, 
	measured_mbps DOUBLE NOT NULL, 
	problem TEXT, 
	cancel_fee DOUBLE, 
	continued BOOLEAN DEFAULT 0 NOT NULL, 
	carried_mbps DOUBLE DEFAULT '0' NOT NULL, 
	carried_micros BIGINT DEFAULT '0' NOT NULL, 
	PRIMARY KEY (number), 
	FOREIGN KEY(request) REFERENCES requests (number)
);
INSERT INTO "contracts" VALUES(1,1,1001,1001,'[[["dc2", "dc5"], 1.0]]',NULL,2.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',0,0,23,1,100200.0,25.0,8589934592,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(2,2,1001,1001,'[[["dc1", "dc3", "dc4"], 1.0]]',NULL,2.0,28.2,0,100000.0,100100.0,100200.0,'1970-01-02',0,0,16,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(3,4,1006,1006,'[[["dc7", "dc8"], 1.0]]',NULL,2.0,14.1,0,100000.0,100600.0,100600.0,'1970-01-02',0,0,4,0,100600.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(4,5,1004,1004,'[[["dc3", "dc6"], 1.0]]',NULL,4.0,14.1,0,100000.0,100400.0,100500.0,'1970-01-02',0,0,5,0,100400.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(5,6,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',0,0,6,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(6,7,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',1,1,7,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(7,8,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',2,2,8,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(8,9,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',3,3,9,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(9,10,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',4,4,10,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(10,11,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',5,5,11,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(11,12,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',6,6,12,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(12,13,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',7,7,13,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(13,14,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',8,8,14,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(14,15,1001,1001,'[[["dc9", "dc10"], 1.0]]',NULL,1.0,14.1,0,100000.0,100100.0,100200.0,'1970-01-02',9,9,15,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(15,2,1002,1006,'[[["dc1", "dc3", "dc4"], 1.0]]','[[["dc1", "dc2", "dc5", "dc4"], 1.0]]',3.0,141.0,0,100100.0,100200.0,100700.0,'1970-01-02',1,1,22,0,100200.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,1,2.0,282000000);
INSERT INTO "contracts" VALUES(16,2,1007,1008,'[[["dc1", "dc3", "dc4"], 1.0]]',NULL,3.0,56.4,0,100100.0,100700.0,100900.0,'1970-01-02',2,2,19,0,100700.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
INSERT INTO "contracts" VALUES(17,16,1002,1007,'[[["dc2", "dc1"], 1.0]]',NULL,1.0,84.6,0,100100.0,100200.0,100800.0,'1970-01-02',1,3,20,0,100200.0,0.0,0,0,0,0,0.0,0.0,NULL,0.25,0,0.0,0);
CREATE TABLE events (
	number INTEGER NOT NULL, 
	tenant TEXT NOT NULL, 
	request TEXT, 
	type TEXT NOT NULL, 
	made_at DOUBLE NOT NULL, 
	data JSON NOT NULL, 
	PRIMARY KEY (number)
);
INSERT INTO "events" VALUES(1,'acme','credited','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(2,'zeta','changed é','request.sold',100000.0,'{"unit_price": 169.2}');
INSERT INTO "events" VALUES(3,'operator','priced-out','request.priced_out',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(4,'operator','refunded','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(5,'operator','refunded','request.ended',100000.0,'{"reason": "cancelled"}');
INSERT INTO "events" VALUES(6,'operator','transfer','request.sold',100000.0,'{"unit_price": null}');
INSERT INTO "events" VALUES(7,'operator','small0','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(8,'operator','small1','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(9,'operator','small2','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(10,'operator','small3','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(11,'operator','small4','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(12,'operator','small5','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(13,'operator','small6','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(14,'operator','small7','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(15,'operator','small8','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(16,'operator','small9','request.sold',100000.0,'{"unit_price": 14.1}');
INSERT INTO "events" VALUES(17,'zeta','changed é','request.changed',100100.0,'{"rate": 3.0, "end": 1008}');
INSERT INTO "events" VALUES(18,'acme','always@1970-01-02T03:50:00Z','request.sold',100100.0,'{"unit_price": 84.6}');
INSERT INTO "events" VALUES(19,'zeta','changed é','request.rerouted',100100.0,'{"route": ["dc1", "dc2", "dc5", "dc4"]}');
INSERT INTO "events" VALUES(20,'acme','credited','request.not_served',100210.0,'{"reason": "its service was cut briefly"}');
INSERT INTO "events" VALUES(21,'acme','credited','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(22,'zeta','changed é','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(23,'operator','small0','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(24,'operator','small1','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(25,'operator','small2','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(26,'operator','small3','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(27,'operator','small4','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(28,'operator','small5','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(29,'operator','small6','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(30,'operator','small7','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(31,'operator','small8','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(32,'operator','small9','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(33,'acme','always@1970-01-02T03:50:00Z','request.started',100210.0,'{}');
INSERT INTO "events" VALUES(34,'acme','credited','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(35,'operator','small0','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(36,'operator','small1','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(37,'operator','small2','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(38,'operator','small3','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(39,'operator','small4','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(40,'operator','small5','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(41,'operator','small6','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(42,'operator','small7','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(43,'operator','small8','request.ended',100210.0,'{"reason": "finished"}');
INSERT INTO "events" VALUES(44,'operator','small9','request.ended',100210.0,'{"reason": "finished"}');
CREATE TABLE facts (
	"key" TEXT NOT NULL, 
	value JSON NOT NULL, 
	PRIMARY KEY ("key")
);
INSERT INTO "facts" VALUES('epoch','{"is": 1797843605230}');
INSERT INTO "facts" VALUES('slot_seconds','{"is": 100.0}');
INSERT INTO "facts" VALUES('addresses','{"is": [{"dc1": 1, "dc2": 2, "dc3": 3, "dc4": 4, "dc5": 5, "dc6": 6, "dc7": 7, "dc8": 8, "dc9": 9, "dc10": 10, "dc11": 11, "dc12": 12}, {"dc1": ["10.0.1.0/24"], "dc2": ["10.0.2.0/24"], "dc3": ["10.0.3.0/24"], "dc4": ["10.0.4.0/24"], "dc5": ["10.0.5.0/24"], "dc6": ["10.0.6.0/24"], "dc7": ["10.0.7.0/24"], "dc8": ["10.0.8.0/24"], "dc9": ["10.0.9.0/24"], "dc10": ["10.0.10.0/24"], "dc11": ["10.0.11.0/24"], "dc12": ["10.0.12.0/24"]}, {"acme": ["10.0.1.0/25", "10.0.2.0/24"], "zeta": ["10.0.1.128/25"]}]}');
INSERT INTO "facts" VALUES('currency','{"is": "EUR"}');
INSERT INTO "facts" VALUES('delivered','{"is": {}}');
INSERT INTO "facts" VALUES('announced','{"is": 1002}');
INSERT INTO "facts" VALUES('contracts','{"is": 17}');
INSERT INTO "facts" VALUES('revision','{"is": 23}');
INSERT INTO "facts" VALUES('meters','{"is": 10}');
INSERT INTO "facts" VALUES('closed','{"is": 1002}');
INSERT INTO "facts" VALUES('maintenance_ids','{"is": 1}');
INSERT INTO "facts" VALUES('maintenance','{"is": [[1, "dc3", "dc4", 1005, 1006]]}');
INSERT INTO "facts" VALUES('invoices_announced','{"is": ["1970-01", []]}');
CREATE TABLE learnt (
	number INTEGER NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (number)
);
CREATE TABLE ledger (
	contract BIGINT NOT NULL, 
	kind TEXT NOT NULL, 
	micros BIGINT NOT NULL, 
	made_at DOUBLE NOT NULL, 
	PRIMARY KEY (contract, kind), 
	FOREIGN KEY(contract) REFERENCES contracts (number)
);
INSERT INTO "ledger" VALUES(1,'charge',28200000,100000.0);
INSERT INTO "ledger" VALUES(2,'charge',56400000,100100.0);
INSERT INTO "ledger" VALUES(3,'charge',28200000,100000.0);
INSERT INTO "ledger" VALUES(3,'refund',21150000,100000.0);
INSERT INTO "ledger" VALUES(4,'charge',56400000,100000.0);
INSERT INTO "ledger" VALUES(5,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(6,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(7,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(8,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(9,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(10,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(11,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(12,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(13,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(14,'charge',14100000,100000.0);
INSERT INTO "ledger" VALUES(15,'charge',423000000,100100.0);
INSERT INTO "ledger" VALUES(16,'charge',169200000,100100.0);
INSERT INTO "ledger" VALUES(17,'charge',84600000,100100.0);
INSERT INTO "ledger" VALUES(1,'credit',7050000,100210.0);
CREATE TABLE observations (
	slot BIGINT NOT NULL, 
	rows BLOB NOT NULL, 
	PRIMARY KEY (slot)
);
CREATE TABLE orders (
	number INTEGER NOT NULL, 
	tenant TEXT NOT NULL, 
	id TEXT NOT NULL, 
	terms JSON NOT NULL, 
	schedule JSON NOT NULL, 
	next_start BIGINT, 
	next_end BIGINT, 
	note TEXT, 
	PRIMARY KEY (number), 
	CONSTRAINT one_order_id_a_tenant UNIQUE (id, tenant)
);
INSERT INTO "orders" VALUES(1,'acme','always','{"demand": [[2000.0, 1.0]], "src": "dc2", "dst": "dc1", "match": {}}','["1970-01-02T03:50:00+00:00", "UTC", null, null, 600.0]',1008,1013,NULL);
INSERT INTO "orders" VALUES(2,'acme','nightly','{"demand": [[2000.0, 1.0]], "src": "dc2", "dst": "dc9", "match": {}}','["1970-01-03T01:00:00+01:00", "Europe/Paris", "FREQ=DAILY", "01:10:00", null]',1728,1733,NULL);
CREATE TABLE outlook (
	slot BIGINT NOT NULL, 
	tariff BLOB NOT NULL, 
	bids JSON NOT NULL, 
	shadow_prices JSON NOT NULL, 
	PRIMARY KEY (slot)
);
INSERT INTO "outlook" VALUES(1002,X'7801ED57490E83300CFC0ACA1955849D7E0571025A4554A8026E55FF5E87D829327D4041E60071663271E20982971ACCD8A96BA01E661C54E89E3374D4B5EA5A6D7BBA36564D18D83876B1A618F184E284E1C8CF08CF981EF253C2538773BD9CF09CE1C8E7FA5CAFA0F1851BCFF192F092E1982F9FDFCF87F9707DCEE7FA1EC77C38CEF5F477C371C73D0333D6112D015A6BCDBC66E5E23DA3A221C4D8CDE21924BA4F642FABBD5BA0B5A6B2E160FA3F383039984CDDCC342F603F1D453184CFC9B4BDB3A34E2F3A0CCE7CB787ECCCEB73D593559EA7C6524BA9E5B1DEC9E25871AC38F6FFBEA4E45CCAB93CD8B904CBAAA99F1733DEEDFF32D42FAAB657BEAE47FA645FEC5FEB497DD0BC3F34A886D2','[]','[]');
CREATE TABLE postings (
	slot BIGINT NOT NULL, 
	made_at DOUBLE NOT NULL, 
	tariff BLOB NOT NULL, 
	PRIMARY KEY (slot)
);
INSERT INTO "postings" VALUES(1001,100000.0,X'7801ED57490E83300CFC0ACA1955849D7E0571025A4554A8026E55FF5E87D829327D4041E60071663271E20982971ACCD8A96BA01E661C54E89E3374D4B5EA5A6D7BBA36564D18D83876B1A618F184E284E1C8CF08CF981EF253C2538773BD9CF09CE1C8E7FA5CAFA0F1851BCFF192F092E1982F9FDFCF87F9707DCEE7FA1EC77C38CEF5F477C371C73D0333D6112D015A6BCDBC66E5E23DA3A221C4D8CDE21924BA4F642FABBD5BA0B5A6B2E160FA3F383039984CDDCC342F603F1D451AC2E764DADED951A717E839F3DD1EB233AFCF554F56799E1A4B2DA596C77A278B63C5B1E2D8FFFB92927329E7F260E7122CABA67E5ECC78B7FFCB50BFA8DA5EF9BA1EE9937DB17FAD27F541F3FE00250186D1');
INSERT INTO "postings" VALUES(1002,100100.0,X'7801ED57490E83300CFC0ACA1955849D7E0571025A4554A8026E55FF5E87D829327D4041E60071663271E20982971ACCD8A96BA01E661C54E89E3374D4B5EA5A6D7BBA36564D18D83876B1A618F184E284E1C8CF08CF981EF253C2538773BD9CF09CE1C8E7FA5CAFA0F1851BCFF192F092E1982F9FDFCF87F9707DCEE7FA1EC77C38CEF5F477C371C73D0333D6112D015A6BCDBC66E5E23DA3A221C4D8CDE21924BA4F642FABBD5BA0B5A6B2E160FA3F383039984CDDCC342F603F1D453184CFC9B4BDB3A34E2F3A0CCE7CB787ECCCEB73D593559EA7C6524BA9E5B1DEC9E25871AC38F6FFBEA4E45CCAB93CD8B904CBAAA99F1733DEEDFF32D42FAAB657BEAE47FA645FEC5FEB497DD0BC3F34A886D2');
CREATE TABLE raises (
	number INTEGER NOT NULL, 
	contract BIGINT NOT NULL, 
	made_at DOUBLE NOT NULL, 
	rate_mbps DOUBLE NOT NULL, 
	unit_price DOUBLE NOT NULL, 
	PRIMARY KEY (number), 
	FOREIGN KEY(contract) REFERENCES contracts (number)
);
INSERT INTO "raises" VALUES(1,15,100100.0,1.0,141.0);
CREATE TABLE requests (
	number INTEGER NOT NULL, 
	tenant TEXT NOT NULL, 
	id TEXT NOT NULL, 
	status TEXT NOT NULL, 
	src TEXT NOT NULL, 
	dst TEXT NOT NULL, 
	first_slot BIGINT NOT NULL, 
	last_slot BIGINT NOT NULL, 
	terms JSON NOT NULL, 
	"match" JSON NOT NULL, 
	src_port INTEGER, 
	dst_port INTEGER, 
	size BIGINT DEFAULT '0' NOT NULL, 
	made_at DOUBLE NOT NULL, 
	unit_price DOUBLE, 
	note TEXT, 
	idempotency_key TEXT, 
	fingerprint TEXT, adds_to BIGINT, 
	PRIMARY KEY (number), 
	CONSTRAINT one_id_a_tenant UNIQUE (id, tenant), 
	CONSTRAINT one_key_a_tenant UNIQUE (tenant, idempotency_key)
);
INSERT INTO "requests" VALUES(1,'acme','credited','sold','dc2','dc5',1001,1001,'{"id": "credited", "start": 1001, "src": "dc2", "dst": "dc5", "demand": [[900, 2]]}','[["10.0.2.0/24"], ["10.0.5.0/24"], null, null, 1]',NULL,1,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(2,'zeta','changed é','sold','dc1','dc4',1001,1008,'{"id": "changed \u00e9", "start": 1001, "src": "dc1", "dst": "dc4", "demand": [[900.0, 3.0]], "end": 1008}','[["10.0.1.128/25"], ["10.0.4.0/24"], null, null, 2]',NULL,2,12,100000.0,169.2,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(3,'operator','priced-out','priced-out','dc1','dc3',1001,1001,'{"id": "priced-out", "start": 1001, "src": "dc1", "dst": "dc3", "demand": [[1, 2]]}','[["10.0.1.0/24"], ["10.0.3.0/24"], null, null, 3]',NULL,3,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(4,'operator','refunded','cancelled','dc7','dc8',1006,1006,'{"id": "refunded", "start": 1006, "src": "dc7", "dst": "dc8", "demand": [[900, 2]]}','[["10.0.7.0/24"], ["10.0.8.0/24"], null, null, 4]',NULL,4,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(5,'operator','transfer','sold','dc3','dc6',1004,1004,'{"id": "transfer", "start": 1004, "src": "dc3", "dst": "dc6", "gigabytes": 0.05, "deadline": 1006, "budget": 9000}','[["10.0.3.0/24"], ["10.0.6.0/24"], null, null, 5]',NULL,5,0,100000.0,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(6,'operator','small0','sold','dc9','dc10',1001,1001,'{"id": "small0", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 6]',NULL,6,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(7,'operator','small1','sold','dc9','dc10',1001,1001,'{"id": "small1", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 7]',NULL,7,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(8,'operator','small2','sold','dc9','dc10',1001,1001,'{"id": "small2", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 8]',NULL,8,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(9,'operator','small3','sold','dc9','dc10',1001,1001,'{"id": "small3", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 9]',NULL,9,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(10,'operator','small4','sold','dc9','dc10',1001,1001,'{"id": "small4", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 10]',NULL,10,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(11,'operator','small5','sold','dc9','dc10',1001,1001,'{"id": "small5", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 11]',NULL,11,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(12,'operator','small6','sold','dc9','dc10',1001,1001,'{"id": "small6", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 12]',NULL,12,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(13,'operator','small7','sold','dc9','dc10',1001,1001,'{"id": "small7", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 13]',NULL,13,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(14,'operator','small8','sold','dc9','dc10',1001,1001,'{"id": "small8", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 14]',NULL,14,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(15,'operator','small9','sold','dc9','dc10',1001,1001,'{"id": "small9", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[900, 1]]}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 15]',NULL,15,1,100000.0,14.1,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(16,'acme','always@1970-01-02T03:50:00Z','sold','dc2','dc1',1002,1007,'{"id": "always@1970-01-02T03:50:00Z", "start": 1002, "demand": [[2000.0, 1.0]], "src": "dc2", "dst": "dc1", "end": 1007, "order": "always"}','[["10.0.2.0/24"], ["10.0.1.0/24"], null, null, null]',NULL,NULL,6,100100.0,84.6,NULL,NULL,NULL,NULL);
CREATE TABLE settled_totals (
	period TEXT NOT NULL, 
	tenant TEXT NOT NULL, 
	figures JSON NOT NULL, 
	PRIMARY KEY (period, tenant)
);
INSERT INTO "settled_totals" VALUES('1970-01-02','acme','[1, 28200000, 0, 7050000, 8589934592, 0]');
INSERT INTO "settled_totals" VALUES('1970-01','acme','[1, 28200000, 0, 7050000, 8589934592, 0]');
CREATE INDEX requests_by_end ON requests (status, last_slot);
CREATE INDEX requests_in_order ON requests (tenant, number);
CREATE INDEX requests_by_sites ON requests (src, dst, last_slot);
CREATE INDEX requests_by_status ON requests (status, first_slot);
CREATE INDEX requests_by_tenant ON requests (tenant, last_slot);
CREATE INDEX contracts_by_day ON contracts (day);
CREATE INDEX contracts_by_revision ON contracts (settled, revision);
CREATE INDEX contracts_by_end ON contracts (end_slot);
CREATE INDEX contracts_by_request ON contracts (request, start_slot);
CREATE INDEX contracts_by_sale ON contracts (made_at);
CREATE INDEX ledger_by_kind ON ledger (kind, made_at);
CREATE INDEX events_by_tenant ON events (tenant, number);
CREATE INDEX raises_by_sale ON raises (made_at);
CREATE INDEX orders_by_turn ON orders (next_end);
CREATE INDEX settled_totals_by_tenant ON settled_totals (tenant, period);
COMMIT;
